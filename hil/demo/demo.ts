import type { AgentEvent } from "../../src/agent/api/wire.js";
import type { RouteStatus } from "../../src/network/status.js";
import { Harness, type HarnessOptions } from "../harness/harness.js";
import type { RunResult } from "../results/result.js";
import type { Setup } from "../scenario/setup.js";
import { Commentary, type Delivery, SHIP } from "./commentary.js";
import { describeSession, type SessionView, viewSession } from "./session-view.js";

export interface DemoResult extends RunResult {
  routes: RouteStatus[];
  session: SessionView | null;
  deliveries: Delivery[];
  /** The texts that never arrived. */
  missing: string[];
}

/** Destination and text. */
const COMMANDS: [number, string][] = [
  [4, "new leg: 57.1204N 2.0311W to 57.1260N 2.0188W"],
  [3, "survey box B, lanes 20 m apart, altitude 8 m"],
  [2, "hold position"],
  [4, "camera on"],
  [3, "sidescan range 75 m, high frequency"],
  [2, "report"],
  [3, "depth 60"],
  [2, "relay until 14:30, then surface"],
];

/** Source and text. */
const REPORTS: [number, string][] = [
  [4, "battery 71 %, on leg 3"],
  [3, "target at 57.1231N"],
  [2, "holding, 40 m"],
];

/** In the scenario's time. Each is several times what the step takes. */
const ROUTES_WITHIN_MS = 900_000;
const SESSION_WITHIN_MS = 120_000;
const DRAIN_WITHIN_MS = 30_000;
const TTL_S = 2400;

class Demo {
  private readonly texts: Map<string, string> = new Map();

  constructor(
    private readonly harness: Harness,
    private readonly commentary: Commentary,
    private readonly say: (text: string) => void,
  ) {}

  async run(): Promise<DemoResult> {
    const { harness, commentary, say } = this;
    await harness.until((): boolean => commentary.connected(harness.vehicles.length), ROUTES_WITHIN_MS);
    commentary.endRoutes();
    const session = harness.interrupted ? null : await this.showSession();
    if (!harness.interrupted) {
      say("\n3. Messages are relayed hop by hop, and sent again until acknowledged.\n");
      commentary.beginDeliveries();
      for (const [from, text] of REPORTS) void this.send(from, SHIP, text);
    }
    await harness.until((): boolean => harness.deliveries.settled(harness.nowMs()));
    await harness.drain(DRAIN_WITHIN_MS);
    const missing = harness.deliveries.undelivered().map(({ offer }): string => Buffer.from(offer.payload).toString());
    return { ...harness.result(), routes: commentary.routes, session, deliveries: commentary.deliveries, missing };
  }

  private async send(from: number, to: number, text: string): Promise<void> {
    const offer = { atMs: this.harness.nowMs(), from, to, payload: Buffer.from(text), ttlS: TTL_S };
    this.texts.set((await this.harness.send({ ...offer, priority: "normal" })) ?? `refused ${text}`, text);
  }

  private async showSession(): Promise<SessionView | null> {
    const { harness, commentary, say } = this;
    const { client } = harness.vehicle(SHIP);
    say(`\n2. The ship queues ${COMMANDS.length} messages, and orders them before it transmits.\n`);
    // On a quiet channel the first message would leave at once, alone. Held back, the queue is planned as a whole.
    await client.control({ listenOnly: true });
    for (const [to, text] of COMMANDS) void this.send(SHIP, to, text);
    await harness.until((): boolean => this.texts.size === COMMANDS.length, TTL_S * 1000);
    if (harness.interrupted) return null;
    await client.control({ listenOnly: false });
    await harness.until((): boolean => commentary.session !== null, SESSION_WITHIN_MS);
    const view = commentary.session === null ? null : viewSession(commentary.session, this.texts, commentary.routes);
    if (!harness.interrupted)
      say(view === null ? "   The ship has not found a time to transmit yet." : describeSession(view));
    return view;
  }
}

/** Runs real agents on virtual serial ports, and says what they do. */
export function runDemo(setup: Setup, options: HarnessOptions, say: (text: string) => void): Promise<DemoResult> {
  const commentary = new Commentary(say);
  let running: Harness | undefined;
  const onEvent = (node: number, event: AgentEvent): void => commentary.note(node, event, running?.nowMs() ?? 0);
  say("Four seahop agents, each a process on its own virtual serial port.");
  say(`Behind each port is an emulated modem: ${setup.driver.title}.`);
  say(
    `Only neighbours hear each other, ${setup.scenario.loss * 100} % of frames are lost, and time runs at ${options.speed}x.\n`,
  );
  say("      1 (ship) ~~ 700 m ~~ 2 ~~ 700 m ~~ 3 ~~ 700 m ~~ 4\n");
  say("1. The agents know nothing of each other. Routes form from what they hear.\n");
  return Harness.run(setup, { ...options, onEvent }, (harness: Harness): Promise<DemoResult> => {
    running = harness;
    return new Demo(harness, commentary, say).run();
  });
}
