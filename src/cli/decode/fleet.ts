import { InputError } from "../../../firmware-bridge/errors.js";
import { MessageTypes } from "../../agent/message-types.js";
import type { TopicConfig } from "../../network/config.js";
import { describeFrame, type FrameDescription } from "../../network/frame/describe.js";
import { TopicList } from "../../network/frame/topic-list.js";

export interface FleetFlags {
  config?: string;
  schema?: string[];
}

type Fields = FrameDescription["records"][number];

/** Unix seconds. A time of day or since boot gives no date, and the capture is then taken to be recent. */
function unixTimeOf(loggedAt: string = ""): number {
  const unix = /^\d{10}(?=(\d{3})?(\D|$))/.exec(loggedAt);
  if (unix !== null) return Number(unix[0]);
  // The day is enough: a message's time mark settles the rest.
  const day = /^(\d{4})[-/]?(\d\d)[-/]?(\d\d)/.exec(loggedAt);
  return (Date.parse(day?.slice(1).join("-") ?? "") || Date.now()) / 1000;
}

/** Only what decides the numbers of topics must be right, so a fleet's shared file needs no id or port. */
async function readConfig(file: string): Promise<{ topics: TopicConfig[]; schemas: string[] }> {
  const { loadDraft } = await import("../../agent/config/settings.js");
  const { topicsOf } = await import("../../agent/config/schema.js");
  const draft = await loadDraft(file, {});
  const [mistake] = draft.mistakes(["topics", "schemas", "moos"]);
  if (mistake !== undefined) throw new InputError(mistake);
  return { topics: topicsOf(draft.review.config), schemas: draft.review.config.schemas };
}

/** Describes frames with the topics and values that the fleet's own agents would see. */
export class FleetReader {
  /** Senders whose latest hello shows another list of topics. Their numbers would get the wrong names. */
  private readonly differing: Set<number> = new Set();
  /** Those of them that did send a number. */
  readonly unnamed: Set<number> = new Set();

  constructor(
    private readonly types: MessageTypes = new MessageTypes(),
    private readonly topics?: TopicList,
  ) {}

  static async load({ config, schema = [] }: FleetFlags): Promise<FleetReader> {
    if (config === undefined && schema.length === 0) return new FleetReader();
    const { topics, schemas } = config === undefined ? { topics: [], schemas: [] } : await readConfig(config);
    const types = await MessageTypes.load([...new Set([...schemas, ...schema])]);
    return new FleetReader(types, new TopicList(types.nodeTopics(topics)));
  }

  describe(bytes: Uint8Array, loggedAt?: string): FrameDescription | null {
    const plain = describeFrame(bytes);
    if (plain === null) return null;
    const frame = (this.canName(plain) && describeFrame(bytes, this.topics)) || plain;
    return { ...frame, records: frame.records.map((record) => this.withContent(record, loggedAt)) };
  }

  private canName({ version, sender, records }: FrameDescription): boolean {
    if (this.topics === undefined || version === 1) return false;
    const hello = records.find(({ type }) => type === "hello");
    if (hello?.topics === this.topics.digest) this.differing.delete(sender);
    else if (hello !== undefined) this.differing.add(sender);
    if (!this.differing.has(sender)) return true;
    if (records.some(({ topic }) => typeof topic === "number")) this.unnamed.add(sender);
    return false;
  }

  /** A fragment has no content of its own. `hex` stays the payload as it was sent. */
  private withContent(record: Fields, loggedAt?: string): Fields {
    const { type, topic = null, cbor, hex, from, ageS = 0 } = record;
    if (type !== "message" || "offset" in record || record.notice) return record;
    if (typeof topic !== "string" && !cbor) return record;
    const message = {
      topic: typeof topic === "string" ? topic : null,
      format: cbor ? ("cbor" as const) : ("bytes" as const),
      payload: Buffer.from(hex as string, "hex"),
      from: from as number,
    };
    const content = this.types.content(message, unixTimeOf(loggedAt) - (ageS as number));
    const unknown = this.types.mismatch(message) !== null;
    const undecoded = unknown ? "its schema is not among those given with --schema or --config" : content.undecoded;
    return {
      ...record,
      topic: content.topic ?? topic,
      ...(content.value === undefined ? {} : { value: content.value }),
      ...(undecoded === undefined ? {} : { undecoded }),
    };
  }
}
