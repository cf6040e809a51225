import type { Access } from "./access/access.js";
import { Adaptive } from "./access/adaptive.js";
import { DutyCycle } from "./access/duty-cycle.js";
import { Tdma } from "./access/tdma.js";
import type { Context } from "./context.js";
import { Flights } from "./flights.js";
import type { NodeHost } from "./host.js";
import { Identities } from "./identities.js";
import { Arrivals } from "./messages/arrivals.js";
import { Custody } from "./messages/custody.js";
import { History } from "./messages/history.js";
import { Inbox } from "./messages/inbox.js";
import { Outbox } from "./messages/outbox.js";
import { Queue } from "./messages/queue.js";
import { Reassembly } from "./messages/reassembly.js";
import { ModemPort } from "./modem-port.js";
import { Backlog } from "./planning/backlog.js";
import { Receiver } from "./receiver.js";
import { Replies } from "./replies.js";
import { Router } from "./routing/router.js";
import { Seal } from "./seal.js";
import { SentFrames } from "./sent-frames.js";
import { Transmitter } from "./transmitter.js";

export interface Parts {
  access: Access;
  arrivals: Arrivals;
  backlog: Backlog;
  custody: Custody;
  duty: DutyCycle;
  flights: Flights;
  history: History;
  inbox: Inbox;
  outbox: Outbox;
  port: ModemPort;
  queue: Queue;
  reassembly: Reassembly;
  receiver: Receiver;
  replies: Replies;
  router: Router;
  transmitter: Transmitter;
}

/** The one place where a node's parts are wired together. */
export function buildParts(context: Context, host: NodeHost): Parts {
  const port = new ModemPort(context, host);
  const seal = host.key === null ? null : new Seal(context, host.key);
  const sent = new SentFrames(context);
  const identities = new Identities(context);
  const duty = new DutyCycle(context);
  const access: Access =
    context.config.access === "tdma"
      ? new Tdma(context)
      : new Adaptive(context, {
          neighbours: (): number => router.links.heardCount(),
          travelMs: (): number => router.links.longestTravelMs(),
          longestHopMs: (): number => router.longestHopMs(),
          members: (): number[] => router.members(),
          nextHop: (to: number): number | undefined => router.route(to)?.[0].to,
        });
  const router: Router = new Router(context, sent, identities.ownEpoch, access.pace);

  const queue = new Queue(context);
  const history = new History(context);
  const inbox = new Inbox(context);
  const reassembly = new Reassembly(context);
  const custody = new Custody(context, queue, history, router);
  const outbox = new Outbox(context, queue, history, custody);
  const arrivals = new Arrivals(context, { custody, history, identities, inbox, outbox, reassembly });

  const backlog = new Backlog(context, queue, router, custody);
  const replies = new Replies(context, (): number => access.rhythm().replyPatienceMs);
  const landed = (answered: boolean): void => access.landed?.(answered);
  const flights = new Flights(context, { custody, links: router.links, queue, sent, landed });
  const shared = { access, arrivals, backlog, custody, duty, flights, queue, replies, router };
  const receiver = new Receiver(context, { ...shared, seal });
  const transmit = (frames: Uint8Array[]): void => port.transmit(frames);
  const transmitter = new Transmitter(context, { ...shared, seal, sent, transmit });
  return { ...shared, history, inbox, outbox, port, reassembly, receiver, transmitter };
}
