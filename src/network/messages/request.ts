import { MAX_IDEMPOTENCY_KEY_LENGTH, MAX_NODE_ID, MAX_TOPIC_BYTES, MAX_TTL_S, PRIORITIES } from "../config.js";
import type { SendRequest } from "../message.js";

/** What is wrong with a request, in words for its sender; null if nothing is. */
export function requestFault(request: SendRequest, ownId: number): string | null {
  const { to, topic, priority, ttlS, idempotencyKey } = request;
  if (to !== "all" && !(typeof to === "number" && Number.isInteger(to) && to >= 1 && to <= MAX_NODE_ID)) {
    return `the destination ${to} is out of range; give a node id from 1 to ${MAX_NODE_ID}, or all`;
  }
  if (to === ownId) return `the destination ${to} is this node; give another node's id`;
  if (topic !== undefined) {
    const bytes = new TextEncoder().encode(topic).length;
    if (bytes < 1 || bytes > MAX_TOPIC_BYTES) return `the topic has ${bytes} bytes; give 1 to ${MAX_TOPIC_BYTES}`;
    // A leading \x01 marks the topics that the agent makes for schema types.
    const label = topic.startsWith("\x01") ? topic.slice(1) : topic;
    if (/[\p{Cc}\p{Cs}]/u.test(label)) return "the topic holds a control character; give printable text";
  }
  if (priority !== undefined && !PRIORITIES.includes(priority)) {
    return `the priority is unknown; give one of ${PRIORITIES.join(", ")}`;
  }
  if (ttlS !== undefined && !(ttlS > 0 && ttlS <= MAX_TTL_S)) {
    return `the lifetime of ${ttlS} s is out of range; give more than 0 and at most ${MAX_TTL_S}`;
  }
  if (idempotencyKey !== undefined && (idempotencyKey === "" || idempotencyKey.length > MAX_IDEMPOTENCY_KEY_LENGTH)) {
    return `the idempotency key must have 1 to ${MAX_IDEMPOTENCY_KEY_LENGTH} characters`;
  }
  if (to === "all" && request.receipt) return "a broadcast cannot ask for a receipt; send to each node in turn";
  return null;
}
