import { rmSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../../firmware-bridge/errors.js";
import type { Bridge, BridgeSetup, Connection, Link } from "../bridges/bridge.js";
import { compileRules, sourceOf } from "../bridges/field-map.js";
import type { RosSection } from "../config/ros-schema.js";
import { RosConnection, type Rules, rosTypesOf } from "./connection.js";
import { RosProcess } from "./process.js";
import { type InboundRule, type OutboundRule, packerFor, unpackerFor } from "./rules.js";

const CHECK_MS = 30_000;

class RosBridge implements Bridge {
  readonly peer = "ROS system";
  /** Starting Python takes a small computer a second or more. */
  readonly retryMs = 3000;
  private readonly section: RosSection;
  private readonly rules: Rules;

  constructor(private readonly setup: BridgeSetup) {
    this.section = setup.config.ros as RosSection;
    const topicOf = ({ type, topic }: InboundRule | OutboundRule): string | undefined =>
      type === undefined ? topic : setup.types.type(type).name;
    const outbound = compileRules(setup, ["ros", "outbound"], this.section.outbound, (rule) => {
      topicOf(rule);
      return { rule, source: sourceOf(rule.rosTopic, rule), last: null };
    });
    const inbound = compileRules(
      setup,
      ["ros", "inbound"],
      this.section.inbound,
      (rule) => [topicOf(rule), rule] as const,
    );
    const byTopic: Map<unknown, InboundRule> = new Map(inbound);
    this.rules = { outbound, inbound: [...byTopic.values()], inboundFor: (topic) => byTopic.get(topic) };
  }

  ruleFor(topic: string | null): InboundRule | undefined {
    return this.rules.inboundFor(topic);
  }

  async connect(link: Link): Promise<Connection> {
    // ROS starts a log file at each run and removes none. A service also has no home directory to keep them in.
    // The data directory can be any directory, so the name is one that no workspace would have.
    const home = join(this.setup.config.dataDir, "seahop-ros-logs");
    rmSync(home, { recursive: true, force: true });
    const env = { ROS_HOME: home, ROS_LOG_DIR: join(home, "log"), ...this.section.env };
    return new RosConnection(link, this.setup, { ...this.section, env }, this.rules).open();
  }

  /** Reads the rules' ROS types. It starts no node, so it needs no master and can run beside the agent. */
  async check(): Promise<string[]> {
    const { section, setup, rules } = this;
    const ending = new AbortController();
    const timer = setTimeout(() => ending.abort(`no answer came in ${CHECK_MS / 1000} s`), CHECK_MS);
    try {
      const node = new RosProcess({ signal: ending.signal, end: (reason) => ending.abort(reason) }, section);
      const ros = await rosTypesOf(node, section);
      const refuse =
        (list: "outbound" | "inbound", rule: InboundRule | OutboundRule) =>
        (error: unknown): void => {
          ending.signal.throwIfAborted();
          setup.refuse(["ros", list, (section[list] as unknown[]).indexOf(rule)], `cannot work: ${messageOf(error)}`);
        };
      for (const { rule } of rules.outbound) await packerFor(rule, setup.types, ros).catch(refuse("outbound", rule));
      for (const rule of rules.inbound) await unpackerFor(rule, setup.types, ros).catch(refuse("inbound", rule));
      return [];
    } catch (error) {
      return [`the ros rules were not compared with their ROS types: ${messageOf(error)}`];
    } finally {
      clearTimeout(timer);
      ending.abort("the check is done");
    }
  }
}

export function createBridge(setup: BridgeSetup): Bridge {
  return new RosBridge(setup);
}
