import type { Carried } from "../events.js";
import { destinationOf, messageId } from "../messages/piece.js";
import type { FrameRecord } from "./records.js";

/** The messages in a frame and the nodes that it acknowledges, as events report them. */
export function summarise(records: FrameRecord[]): { messages: Carried[]; acks: number[] } {
  const messages: Carried[] = [];
  const acks = new Set<number>();
  for (const record of records) {
    if (record.type === "ack") acks.add(record.to);
    if (record.type !== "message") continue;
    messages.push({
      id: messageId(record),
      offset: record.offset,
      via: destinationOf(record.via),
      bytes: record.data.length,
    });
  }
  return { messages, acks: [...acks] };
}
