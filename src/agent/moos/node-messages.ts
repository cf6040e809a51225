import { isUtf8 } from "node:buffer";
import { InputError } from "../../../firmware-bridge/errors.js";
import { MAX_MESSAGE_BYTES } from "../../network/config.js";
import type { SendRequest } from "../../network/message.js";
import type { Arrival, Link } from "../bridges/bridge.js";
import { nameOf } from "../bridges/link-state.js";
import type { Source } from "../bridges/outflow.js";
import { encodeValue } from "../cbor-value.js";
import { MOOS_MESSAGE_TOPIC as TOPIC } from "../config/bridge-topics.js";
import type { MoosSection } from "../config/moos-schema.js";
import type { CheckedConfig } from "../config/schema.js";
import type { Write } from "./client.js";
import { joinPairs, numberIn, splitPairs } from "./pairs.js";
import type { Receiver, Sender } from "./part.js";
import type { MoosMessage } from "./wire.js";

/** These only label a message in viewers and logs, and would cost more airtime than the message itself. */
const LABELS = ["src_app", "src_bhv", "color"];

function pairsIn(text: string): Map<string, string> {
  return new Map(splitPairs(text).map(([key, value]) => [key.toLowerCase(), value]));
}

/**
 * Carries `NODE_MESSAGE_LOCAL` here into `NODE_MESSAGE` at its destination, as the value `[variable, value]`. Pairs
 * that the node ids do not stand for follow as a third item.
 */
export class NodeMessages implements Sender, Receiver {
  readonly variables: string[] = ["NODE_MESSAGE_LOCAL"];
  readonly maxAgeS: number;
  private readonly source: Source = { name: this.variables[0], intervalS: 0 };

  constructor(
    private readonly config: Pick<CheckedConfig, "id" | "names" | "ttlS">,
    private readonly options: MoosSection["nodeMessages"],
  ) {
    // A command that arrived after one mission had ended must not reach the next.
    this.maxAgeS = options.maxAgeS ?? options.ttlS ?? config.ttlS;
  }

  hear({ data }: MoosMessage, fresh: boolean, link: Link): void {
    if (fresh) link.outflow.offer({ source: this.source, bytes: data.length, make: () => this.request(data) });
  }

  wants(topic: string | null): boolean {
    return topic === TOPIC;
  }

  writes({ value: sent, from, to }: Arrival): Write[] {
    const [variable, value, others = ""] = Array.isArray(sent) ? sent : [];
    const scalar = typeof value === "string" || typeof value === "number";
    if (typeof variable !== "string" || !scalar || typeof others !== "string") {
      throw new InputError(`a message on ${TOPIC} must be a value such as ["RETURN", "true"]`);
    }
    const origin = nameOf(this.config.names, from);
    const rest = pairsIn(others);
    const pairs: Map<string, string | number> = new Map([["src_node", origin]]);
    if (to !== "all" || !rest.has("dest_group"))
      pairs.set("dest_node", to === "all" ? to : nameOf(this.config.names, to));
    pairs.set("var_name", variable);
    if (typeof value === "number") pairs.set("double_val", value);
    else pairs.set("string_val", value.includes(",") && !/["{]/.test(value) ? `"${value}"` : value);
    return [{ variable: "NODE_MESSAGE", value: joinPairs(new Map([...pairs, ...rest])), origin }];
  }

  private request(data: Buffer): SendRequest {
    if (data.length > MAX_MESSAGE_BYTES || !isUtf8(data)) {
      throw new InputError(`a node message must be UTF-8 text of at most ${MAX_MESSAGE_BYTES} bytes`);
    }
    const { id, names } = this.config;
    const pairs = pairsIn(data.toString());
    const [variable, destination] = [pairs.get("var_name"), pairs.get("dest_node")];
    const value = pairs.get("string_val") || (numberIn(pairs.get("double_val")) ?? pairs.get("string_val"));
    if (!variable || value === undefined || !(destination || pairs.get("dest_group"))) {
      throw new InputError("a node message needs var_name, string_val or double_val, and dest_node or dest_group");
    }
    // A group, or a name that the config lacks, goes to all. Each receiver's message handler then decides.
    const known = Object.keys(names).find((node) => names[node] === destination);
    const implied = ["var_name", "string_val", "double_val", ...LABELS];
    if (pairs.get("src_node") === names[id]) implied.push("src_node");
    if (known !== undefined || (destination === "all" && !pairs.has("dest_group"))) implied.push("dest_node");
    const others = joinPairs([...pairs].filter(([key]) => !implied.includes(key)));
    const payload = encodeValue(others === "" ? [variable, value] : [variable, value, others]);
    const { priority, ttlS } = this.options;
    return { to: known === undefined ? "all" : Number(known), topic: TOPIC, format: "cbor", priority, ttlS, payload };
  }
}
