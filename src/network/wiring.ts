import type { Access } from "./access/access.js";
import { Adaptive } from "./access/adaptive.js";
import { contentionPace } from "./access/contention.js";
import { DutyCycle } from "./access/duty-cycle.js";
import { FixedSlots } from "./access/fixed-slots.js";
import type { Context } from "./context.js";
import { Encryption } from "./frame/encryption.js";
import type { NodeHost } from "./host.js";
import { ModemPort } from "./link/modem-port.js";
import { PendingAcks } from "./link/pending-acks.js";
import { Receiver } from "./link/receiver.js";
import { Retransmission } from "./link/retransmission.js";
import { SentFrames } from "./link/sent-frames.js";
import { Transmitter } from "./link/transmitter.js";
import { Arrivals } from "./messages/arrivals.js";
import { Broadcast } from "./messages/broadcast.js";
import { Departures } from "./messages/departures.js";
import { Forwarding } from "./messages/forwarding.js";
import { Inbox } from "./messages/inbox.js";
import { Outbox } from "./messages/outbox.js";
import { Queue } from "./messages/queue.js";
import { Reassembly } from "./messages/reassembly.js";
import { SentStatus } from "./messages/sent-status.js";
import { Backlog } from "./planning/backlog.js";
import { Epochs } from "./routing/epochs.js";
import { Router } from "./routing/router.js";

export interface Parts {
  access: Access;
  arrivals: Arrivals;
  backlog: Backlog;
  broadcast: Broadcast;
  forwarding: Forwarding;
  duty: DutyCycle;
  retransmission: Retransmission;
  sentStatus: SentStatus;
  inbox: Inbox;
  outbox: Outbox;
  port: ModemPort;
  queue: Queue;
  reassembly: Reassembly;
  receiver: Receiver;
  pendingAcks: PendingAcks;
  router: Router;
  transmitter: Transmitter;
}

/** The one place where a node's parts are wired together. */
export function wireParts(context: Context, host: NodeHost): Parts {
  const port = new ModemPort(context, host);
  const encryption = host.key === null ? null : new Encryption(context, host.key, context.seed);
  const sent = new SentFrames(context);
  const epochs = new Epochs(context);
  const duty = new DutyCycle(context);
  const fixedSlots = context.config.access === "tdma" ? new FixedSlots(context) : null;
  const router = new Router(context, sent, epochs.ownEpoch, fixedSlots?.pace ?? contentionPace(context));
  const access: Access = fixedSlots ?? new Adaptive(context, router);

  const queue = new Queue(context);
  const sentStatus = new SentStatus(context);
  const inbox = new Inbox(context);
  const reassembly = new Reassembly(context);
  const departures = new Departures(context, queue, sentStatus);
  const broadcast = new Broadcast(queue, departures, router);
  const forwarding = new Forwarding(context, queue, sentStatus, departures, broadcast);
  const outbox = new Outbox(context, queue, sentStatus, forwarding);
  const arrivals = new Arrivals(context, { forwarding, sentStatus, epochs, inbox, outbox, reassembly });

  const backlog = new Backlog(context, queue, router, broadcast);
  const pendingAcks = new PendingAcks(context, (): number => access.rhythm().replyPatienceMs);
  const ackWaitEnded = (answered: boolean): void => access.ackWaitEnded?.(answered);
  const retransmission = new Retransmission(context, { forwarding, links: router.links, queue, sent, ackWaitEnded });
  const shared = { access, arrivals, backlog, forwarding, duty, retransmission, queue, pendingAcks, router };
  const receiver = new Receiver(context, { ...shared, encryption });
  const transmit = (frames: Uint8Array[]): void => port.transmit(frames);
  const transmitter = new Transmitter(context, { ...shared, encryption, sent, transmit });
  return { ...shared, broadcast, sentStatus, inbox, outbox, port, reassembly, receiver, transmitter };
}
