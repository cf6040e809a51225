import type { Arrival, Bridge, BridgeSetup, Connection, Intake, Link } from "../bridges/bridge.js";
import { compileRules } from "../bridges/field-map.js";
import { type LinkState, watchLinkState } from "../bridges/link-state.js";
import type { MoosSection } from "../config/moos-schema.js";
import { MoosClient, type Write } from "./client.js";
import { NodeMessages } from "./node-messages.js";
import { NodeReports } from "./node-reports.js";
import type { Receiver, Sender } from "./part.js";
import { InboundVariables, OutboundVariables } from "./variables.js";
import type { MoosMessage } from "./wire.js";

/** A value written while the bridge was reconnecting is still sent if it is no older than this. */
const MAX_STORED_AGE_S = 60;

function stateWrites({ modemConnected, queued, reachable }: LinkState): Write[] {
  return [
    { variable: "SEAHOP_MODEM_CONNECTED", value: String(modemConnected) },
    { variable: "SEAHOP_QUEUED", value: queued },
    { variable: "SEAHOP_REACHABLE", value: reachable.map(({ name }) => name).join(",") },
  ];
}

class MoosBridge implements Bridge {
  readonly peer: string;
  private readonly section: MoosSection;
  private readonly senders: Sender[];
  private readonly receivers: Receiver[];
  private readonly startMs: number = performance.now();
  /** For each variable, the time of the last write that was heard. */
  private readonly heardS: Map<string, number> = new Map();

  constructor(private readonly setup: BridgeSetup) {
    this.section = setup.config.moos as MoosSection;
    const { host, port, nodeReports, nodeMessages, outbound, inbound } = this.section;
    this.peer = `MOOSDB at ${host}:${port}`;
    const ivp = [
      ...(nodeReports.enabled ? [new NodeReports(setup, nodeReports)] : []),
      ...(nodeMessages.enabled ? [new NodeMessages(setup.config, nodeMessages)] : []),
    ];
    const sent = compileRules(
      setup,
      ["moos", "outbound"],
      outbound,
      (rule) => new OutboundVariables(setup.types, rule),
    );
    const written = compileRules(setup, ["moos", "inbound"], inbound, (rule) => new InboundVariables(setup, rule));
    this.senders = [...sent, ...ivp];
    this.receivers = [...written, ...ivp];
  }

  ruleFor(topic: string | null): Intake | undefined {
    return this.receivers.find((receiver) => receiver.wants(topic));
  }

  async connect(link: Link): Promise<Connection> {
    const client: MoosClient = new MoosClient(link, this.section, (mail) => this.hear(mail, client.clockS, link));
    await client.open([...new Set(this.senders.flatMap(({ variables }) => variables))]);
    watchLinkState(link, this.setup.config.names, (state) => client.write(stateWrites(state)));
    return {
      detail: `community ${client.community}`,
      deliver: async (message: Arrival): Promise<void> => {
        // Applications ignore mail that is stamped 5 s off, and under time warp the clock moves that far in a moment.
        await client.synchronise();
        const receivers = this.receivers.filter((receiver) => receiver.wants(message.topic));
        client.write(receivers.flatMap((receiver) => receiver.writes(message, client.clockS)));
        // MOOS acknowledges nothing, but it answers in order.
        await client.synchronise();
      },
    };
  }

  private hear(mail: MoosMessage, clockS: number, link: Link): void {
    const senders = this.senders.filter(({ variables }) => variables.includes(mail.key));
    if (senders.length === 0) return;
    // Subscribing brings the stored value, with id -1. One from before the agent started may have been sent already.
    const newWithinS = Math.min(MAX_STORED_AGE_S, (performance.now() - this.startMs) / 1000);
    const fresh =
      mail.id !== -1 || (mail.time !== this.heardS.get(mail.key) && Math.abs(clockS - mail.time) < newWithinS);
    this.heardS.set(mail.key, mail.time);
    for (const sender of senders) sender.hear(mail, fresh, link);
  }
}

export function createBridge(setup: BridgeSetup): Bridge {
  return new MoosBridge(setup);
}
