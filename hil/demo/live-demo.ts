import { spawn } from "node:child_process";
import { printable } from "../../src/text/printable.js";
import { Harness } from "../harness/harness.js";
import { withoutPtys } from "../ports/pty.js";
import type { Setup } from "../scenario/setup.js";
import { nodeDir, setAsideEarlierRun } from "../workspace.js";
import { SHIP } from "./commentary.js";
import { Dive, type DiveOptions, FAR_VEHICLE, NAMES } from "./dive.js";

export interface LiveDemoOptions extends DiveOptions {
  /** Ends the dive. */
  signal: AbortSignal;
  /** The page answers at `url`. */
  onStarted(url: string): void;
  onRemark(text: string): void;
}

const FIRST_PICTURE_S = 120;
const PICTURE_EVERY_S = 1800;
const ROLL_CALL_S = 200;

/** The address is printed too, so a computer without a desktop loses nothing. */
export function openInBrowser(url: string): void {
  const mac = process.platform === "darwin";
  if (!mac && !(process.env.DISPLAY ?? process.env.WAYLAND_DISPLAY)) return;
  const stdio = withoutPtys(["ignore", "ignore", "ignore"]);
  spawn(mac ? "open" : "xdg-open", [url], { detached: true, stdio })
    .on("error", (): void => {})
    .unref();
}

export function introduction(
  { driver, scenario }: Setup,
  { dir, speed }: Pick<DiveOptions, "dir" | "speed">,
  url: string,
): string {
  const ship = printable(nodeDir(dir, SHIP));
  return `A ship and three vehicles are at sea. Each is a real seahop agent on an emulated modem (${driver.title}).
The vehicles report their positions every 30 s. ${NAMES[FAR_VEHICLE]} is out of the ship's range, and sends pictures over two hops.
${scenario.loss * 100} % of frames are lost, and time runs at ${speed}x.

  The ship's page: ${url}

On the page, send ABORT to all and watch each vehicle confirm and surface. RESUME sends them back to work.
In another terminal, try:

  seahop status --data ${ship}
  seahop ping --data ${ship} ${NAMES[FAR_VEHICLE]}
  seahop fault power-off 4 --for 900 --dir ${printable(dir)}

Ctrl-C ends the dive.`;
}

/** Keeps the dive running until it is interrupted. */
export function runLiveDemo(setup: Setup, options: LiveDemoOptions): Promise<void> {
  const { dir, speed, signal } = options;
  return Harness.run(setup, { dir, dataDir: null, speed, signal }, async (harness: Harness): Promise<void> => {
    const aside = setAsideEarlierRun(dir);
    if (aside !== null) options.onRemark(`the data of an earlier run was moved to ${aside}`);
    const dive = new Dive(harness, options);
    await dive.launch(setup.scenario.nodes.map(({ id }) => id));
    if (harness.interrupted) return;
    options.onStarted((await harness.vehicle(SHIP).client.status()).agent.tcpUrl as string);
    dive.beginReports();
    dive.every(PICTURE_EVERY_S, FIRST_PICTURE_S, (count) => dive.sendPicture(count));
    const rollCall = { to: "all", text: "REPORT", priority: "urgent", receipt: true } as const;
    harness.at(harness.nowMs() + ROLL_CALL_S * 1000, () => dive.send(SHIP, rollCall));
    await dive.until(() => false);
  });
}
