import type { AgentStatus } from "../../agent/api/wire.js";
import type { MessageStatus } from "../../network/message.js";
import { duration } from "../../text/duration.js";
import { table } from "../../text/printable.js";

export type Fleet = AgentStatus["fleet"];

/** `3 (auv3)`, or just `3` for a node without a name. */
export function nodeText(id: number, fleet: Fleet): string {
  const name = fleet.find((member) => member.id === id)?.name;
  return name ? `${id} (${name})` : String(id);
}

export function nodesText(ids: number[], fleet: Fleet): string {
  return ids.map((id) => nodeText(id, fleet)).join(", ") || "none";
}

export function heardText(lastHeardS: number | null): string {
  return lastHeardS === null ? "never" : `${duration(lastHeardS)} ago`;
}

export function rateText(bytesPerS: number): string {
  return `${bytesPerS < 10 ? bytesPerS.toFixed(1) : Math.round(bytesPerS)} bytes/s`;
}

function stateText({ state, progress, to, receipt, recall, confirmedBy, notConfirmedBy }: MessageStatus): string {
  if (recall !== null) return `${state}, recalled`;
  if (state === "queued" && progress > 0) return `${state}, ${Math.floor(progress * 100)} % sent`;
  if (to !== "all" || !receipt) return state;
  return `${state}, ${confirmedBy.length} of ${confirmedBy.length + notConfirmedBy.length} confirmed`;
}

export function messageTable(messages: MessageStatus[]): string {
  const rows = messages.map((message) => {
    const { id, to, recipients, bytes, topic, priority, ageS, reason } = message;
    return [id, recipients?.join(",") ?? to, bytes, topic ?? "", priority, duration(ageS), stateText(message), reason];
  });
  return table([["ID", "TO", "BYTES", "TOPIC", "PRIORITY", "AGE", "STATE", "REASON"], ...rows]);
}

/** Who has the message and who has not. Empty unless it asked for receipts or was recalled. */
export function answersText(message: MessageStatus, fleet: Fleet): string {
  const { to, recipients, receipt, recall, confirmedBy, notConfirmedBy } = message;
  if (recall === null && !receipt) return "";
  const groups: [string, number[]][] =
    recall === null
      ? [
          ["Confirmed by", confirmedBy],
          ["Not confirmed by", notConfirmedBy],
        ]
      : [
          ["Had it already", recall.hadIt],
          ["Will not get it", recall.stopped],
          ["No answer yet", recall.unanswered],
        ];
  // The node lists only the nodes that it has heard of. The config may name more.
  const listed = groups.flatMap(([, ids]) => ids);
  const unheard = fleet.filter(({ id, lastHeardS }) => lastHeardS === null && !listed.includes(id)).map(({ id }) => id);
  if (to === "all" && recipients === null && unheard.length > 0) groups.push(["Never heard of", unheard]);
  return table(groups.map(([title, ids]) => [title, nodesText(ids, fleet)]));
}

export function messageText(message: MessageStatus, fleet: Fleet): string {
  return `${messageTable([message])}\n\n${answersText(message, fleet)}`.trimEnd();
}
