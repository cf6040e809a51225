import { NO_ENVELOPE, unwrap, wrap } from "../frame/envelope.js";
import { decodeNotice, encodeNotice, type Notice } from "../frame/notice.js";
import { messageId, NORMAL_RANK } from "../frame/records.js";
import type { Memory } from "../services.js";
import { type Forwarding, NOTICE_RESERVE } from "./forwarding.js";
import type { NewMessage, Numbering } from "./numbering.js";
import type { Dated } from "./piece.js";
import { wasAired } from "./piece-state.js";
import type { Queue, Queued } from "./queue.js";
import type { SentStatus } from "./sent-status.js";

/** Notices outlive the default lifetime, since what made a message expire often holds up the news of it too. */
const NOTICE_LIFE_MS = 6 * 3_600_000;
/** As many as fit the smallest frame under a fleet key. */
const NUMBERS_PER_NOTICE = 4;
/** The kinds whose numbers are a list, to which more can be added. */
const LISTS: Notice["kind"][] = ["delivered", "expired", "had", "stopped"];

export interface NoticeOptions {
  rank?: number;
  lifeMs?: number;
  recipients?: number[] | null;
}

/** The lifetime of the answer to a message. Its source allows the way back as long as the way here. */
export function answerLifeMs({ expiresMs, arrivedMs, ageMs }: Dated): number {
  return Math.max(NOTICE_LIFE_MS, expiresMs - arrivedMs + ageMs);
}

/** Queues the notices that this node sends. */
export class Notifier {
  /** The key of the latest queued notice of each subject. */
  private readonly latest: Map<string, string>;

  constructor(
    context: Memory,
    private readonly queue: Queue,
    private readonly numbering: Numbering,
    private readonly forwarding: Pick<Forwarding, "hasRoom">,
    private readonly sentStatus: Pick<SentStatus, "get">,
  ) {
    this.latest = context.remember("notifier", () => new Map());
  }

  /**
   * Queues a notice, or adds to one on the same subject that has not been on the air, which keeps its place. Null if
   * the queue has no room, which stops no recall.
   */
  notify(to: number, notice: Notice, options: NoticeOptions = {}): Queued | null {
    const { queue } = this;
    const { rank = NORMAL_RANK, recipients = null } = options;
    let { lifeMs = NOTICE_LIFE_MS } = options;
    const subject = `${to}/${notice.kind}/${notice.node}/${rank}`;
    const open = LISTS.includes(notice.kind) ? queue.get(this.latest.get(subject) ?? "") : undefined;
    const held = open && !wasAired(open) ? (decodeNotice(unwrap(open).payload)?.numbers ?? []) : [];
    let { numbers } = notice;
    let serial: number | undefined;
    if (open && held.length > 0 && held.length < NUMBERS_PER_NOTICE) {
      numbers = [...new Set([...held, ...numbers])];
      lifeMs = Math.max(lifeMs, open.expiresMs - open.arrivedMs);
      serial = open.serial;
      queue.remove(open, "superseded", null);
    } else if (!this.forwarding.hasRoom(NOTICE_RESERVE) && notice.kind !== "recall") return null;
    const body = wrap({ ...NO_ENVELOPE, notice: true, recipients }, encodeNotice({ ...notice, numbers }));
    const piece = this.numbered({ to, rank, reliable: true, countOffTime: false, lifeMs, ...body });
    const row = queue.newRow(piece);
    const queued = queue.addUnsaved({ ...row, serial: serial ?? row.serial });
    // A recall promises nothing, so it goes even if the disk is full.
    if (notice.kind === "recall") queue.treatAsSaved(queued);
    this.latest.set(subject, queued.key);
    return queued;
  }

  /** Skips the numbers of remembered messages, or after a wrap the notice's ack would confirm one of them. */
  private numbered(notice: NewMessage): Dated {
    for (;;) {
      const piece = this.numbering.next(notice);
      this.numbering.use(piece);
      if (this.sentStatus.get(messageId(piece)) === undefined) return piece;
    }
  }
}
