import {
  MAX_IDEMPOTENCY_KEY_LENGTH,
  MAX_NODE_ID,
  MAX_TOPIC_BYTES,
  MAX_TTL_S,
  type NodeConfig,
  PRIORITIES,
  type Priority,
} from "../config.js";
import { EVERYONE } from "../frame/records.js";
import type { SendRequest } from "../message.js";

/** A request with every choice made. */
export interface SendOptions {
  to: number;
  recipients: number[] | null;
  topic: string | null;
  priority: Priority;
  lifeMs: number;
  reliable: boolean;
  newestOnly: boolean;
  receipt: boolean;
  countOffTime: boolean;
}

/** What a request leaves open comes from its topic, and then from the defaults. */
export function optionsOf(request: SendRequest, config: NodeConfig): SendOptions {
  const topic = config.topics.find(({ name }) => name === request.topic);
  const nodes = request.to === "all" ? null : [...new Set([request.to].flat())].sort((a, b) => a - b);
  return {
    to: nodes?.length === 1 ? nodes[0] : EVERYONE,
    recipients: nodes?.length === 1 ? null : nodes,
    topic: request.topic ?? null,
    priority: request.priority ?? topic?.priority ?? "normal",
    lifeMs: Math.ceil((request.ttlS ?? topic?.ttlS ?? config.ttlS) * 1000),
    reliable: request.reliable ?? topic?.reliable ?? true,
    newestOnly: request.newestOnly ?? topic?.newestOnly ?? false,
    receipt: request.receipt ?? topic?.receipt ?? false,
    countOffTime: request.countOffTime ?? topic?.countOffTime ?? false,
  };
}

/** What is wrong with a node id as a destination; null if nothing is. */
export function destinationFault(to: number, ownId: number): string | null {
  if (!(Number.isInteger(to) && to >= 1 && to <= MAX_NODE_ID)) {
    return `the destination ${to} is out of range; give a node id from 1 to ${MAX_NODE_ID}, or all`;
  }
  return to === ownId ? `the destination ${to} is this node; give another node's id` : null;
}

function topicFault(topic: string): string | null {
  const bytes = new TextEncoder().encode(topic).length;
  if (bytes < 1 || bytes > MAX_TOPIC_BYTES) return `the topic has ${bytes} bytes; give 1 to ${MAX_TOPIC_BYTES}`;
  // A leading \x01 marks the topics that the agent makes for schema types.
  const label = topic.startsWith("\x01") ? topic.slice(1) : topic;
  return /[\p{Cc}\p{Cs}]/u.test(label) ? "the topic holds a control character; give printable text" : null;
}

/** What is wrong with a request, in words for its sender; null if nothing is. */
export function requestFault(request: SendRequest, ownId: number): string | null {
  const { to, topic, priority, ttlS, idempotencyKey } = request;
  if (Array.isArray(to) && to.length === 0) return "the list of destinations is empty; give at least one node id";
  const nodeFaults = to === "all" ? [] : [to].flat().map((node) => destinationFault(node, ownId));
  const fault = nodeFaults.find((text) => text !== null) ?? (topic === undefined ? null : topicFault(topic));
  if (fault !== null) return fault;
  if (priority !== undefined && !PRIORITIES.includes(priority)) {
    return `the priority is unknown; give one of ${PRIORITIES.join(", ")}`;
  }
  if (ttlS !== undefined && !(ttlS > 0 && ttlS <= MAX_TTL_S)) {
    return `the lifetime of ${ttlS} s is out of range; give more than 0 and at most ${MAX_TTL_S}`;
  }
  if (idempotencyKey !== undefined && (idempotencyKey === "" || idempotencyKey.length > MAX_IDEMPOTENCY_KEY_LENGTH)) {
    return `the idempotency key must have 1 to ${MAX_IDEMPOTENCY_KEY_LENGTH} characters`;
  }
  return null;
}
