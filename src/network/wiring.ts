import type { Access } from "./access/access.js";
import { Adaptive } from "./access/adaptive.js";
import { DutyCycle } from "./access/duty-cycle.js";
import { FixedSlots } from "./access/fixed-slots.js";
import { contentionPace } from "./access/timing.js";
import type { Context } from "./context.js";
import { Encryption } from "./frame/encryption.js";
import { TopicList } from "./frame/topic-list.js";
import type { NodeHost } from "./host.js";
import { Intake } from "./link/intake.js";
import { Introductions } from "./link/introductions.js";
import { ModemPort } from "./link/modem-port.js";
import { PacketWriter } from "./link/packet-writer.js";
import { ackCopies, PendingAcks } from "./link/pending-acks.js";
import { PieceRecords } from "./link/piece-records.js";
import { Receiver } from "./link/receiver.js";
import { Retransmission } from "./link/retransmission.js";
import { Screening } from "./link/screening.js";
import { SentFrames } from "./link/sent-frames.js";
import { Transmitter } from "./link/transmitter.js";
import { Ages } from "./messages/ages.js";
import { Arrivals } from "./messages/arrivals.js";
import { Broadcast } from "./messages/broadcast.js";
import { Departures } from "./messages/departures.js";
import { DuplicateFilter } from "./messages/duplicate-filter.js";
import { Forwarding } from "./messages/forwarding.js";
import { Inbox } from "./messages/inbox.js";
import { NewestOnly } from "./messages/newest-only.js";
import { Notices } from "./messages/notices.js";
import { Notifier } from "./messages/notifier.js";
import { Numbering } from "./messages/numbering.js";
import { Outbox } from "./messages/outbox.js";
import { Pings } from "./messages/pings.js";
import { Queue } from "./messages/queue.js";
import { Reassembly } from "./messages/reassembly.js";
import { Recall } from "./messages/recall.js";
import { Recalled } from "./messages/recalled.js";
import { SentStatus } from "./messages/sent-status.js";
import { TransferMeter } from "./messages/transfer-meter.js";
import { Backlog } from "./planning/backlog.js";
import { BlindSends } from "./planning/blind-sends.js";
import { warmUpPlanner } from "./planning/warm-up.js";
import { Epochs } from "./routing/epochs.js";
import { Router } from "./routing/router.js";

/** The parts that keep messages. They know the routes, and nothing of frames or of the channel. */
export interface MessageParts {
  ages: Ages;
  arrivals: Arrivals;
  broadcast: Broadcast;
  departures: Departures;
  duplicates: DuplicateFilter;
  forwarding: Forwarding;
  inbox: Inbox;
  meter: TransferMeter;
  newestOnly: NewestOnly;
  notices: Notices;
  outbox: Outbox;
  pings: Pings;
  queue: Queue;
  reassembly: Reassembly;
  recall: Recall;
  sentStatus: SentStatus;
}

export interface Parts extends MessageParts {
  access: Access;
  backlog: Backlog;
  duty: DutyCycle;
  pendingAcks: PendingAcks;
  port: ModemPort;
  receiver: Receiver;
  retransmission: Retransmission;
  router: Router;
  transmitter: Transmitter;
}

function wireMessages(context: Context, router: Router, epochs: Epochs, salvaged: boolean): MessageParts {
  const ages = new Ages(context);
  const queue = new Queue(context, ages);
  const sentStatus = new SentStatus(context);
  const recalled = new Recalled(context, ages);
  const inbox = new Inbox(context, ages, recalled, salvaged);
  const departures = new Departures(context, queue, sentStatus);
  const tables = { ages, queue, sentStatus, recalled, inbox, departures, epochs };
  const reassembly = new Reassembly(context);
  const kept = {
    duplicates: new DuplicateFilter(context, reassembly.samples()),
    reassembly,
    meter: new TransferMeter(context),
    ...tables,
  };

  const broadcast = new Broadcast(context, queue, departures, router);
  const forwarding = new Forwarding(context, { ...kept, broadcast });
  const newestOnly = new NewestOnly(context, ages, queue, departures);
  const numbering = new Numbering(context, queue, salvaged);
  const notifier = new Notifier(context, queue, numbering, forwarding, sentStatus);
  const pings = new Pings(context, notifier);
  const recall = new Recall(context, { ...kept, notifier });
  const acting = { ...kept, broadcast, forwarding, newestOnly, numbering, notifier, pings, recall };
  const notices = new Notices(context, acting);
  return {
    ...acting,
    notices,
    outbox: new Outbox(context, { ...acting, fleet: (): number[] => router.fleet() }),
    arrivals: new Arrivals(context, { ...acting, notices }),
  };
}

/** The one place where a node's parts are wired together. Each names in its own file the ones that it uses. */
export function wireParts(context: Context, host: NodeHost, salvaged: boolean): Parts {
  warmUpPlanner();
  const port = new ModemPort(context, host);
  const encryption = host.key === null ? null : new Encryption(context, host.key, context.seed);
  const sent = new SentFrames(context);
  const epochs = new Epochs(context);
  const topics = new TopicList(context.config.topics);
  const duty = new DutyCycle(context);
  const fixedSlots = context.config.access === "tdma" ? new FixedSlots(context) : null;
  const identity = { epoch: epochs.ownEpoch, topics: topics.digest };
  const router = new Router(context, sent, identity, fixedSlots?.pace ?? contentionPace(context));
  const access: Access = fixedSlots ?? new Adaptive(context, router);
  const messages = wireMessages(context, router, epochs, salvaged);

  const introductions = new Introductions(context);
  const base = { ...messages, access, duty, encryption, introductions, links: router.links, router, sent, topics };
  const records = new PieceRecords(context, base);
  const blind = new BlindSends(context, router.tryMs);
  const backlog = new Backlog(context, { ...base, blind, records });
  const copies = (to: number): number => ackCopies(router.lossTo(to));
  const pendingAcks = new PendingAcks(context, { lifeMs: access.ackLifeMs, copies });
  const ackWaitEnded = (answered: boolean): void => access.ackWaitEnded?.(answered);
  const answeredLate = (): void => access.answeredLate?.();
  const retransmission = new Retransmission(context, { ...base, ackWaitEnded, answeredLate });
  const link = { ...base, backlog, blind, pendingAcks, records, retransmission };

  const intake = new Intake(context, link);
  const receiver = new Receiver(context, { ...link, intake, screening: new Screening(context, encryption) });
  const writer = new PacketWriter(context, {
    ...link,
    transmit: (frames: Uint8Array[]): void => port.transmit(frames),
  });
  return { ...link, port, receiver, transmitter: new Transmitter(context, { ...link, writer }) };
}
