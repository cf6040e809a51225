import { setFlagsFromString } from "node:v8";

// V8's defaults suit a server with memory to spare. These are set here, and not on Node's command line, so that they
// hold however the agent is started. An embedded agent leaves its host's engine alone.

/** Keeps the heap close to what is live, and the optimiser off: on code that runs once it only costs memory (7 MB). */
export function tuneForStart(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--heap-growing-percent=30");
  setFlagsFromString("--max-opt=1");
}

/** The session planner does gain from the optimiser. */
export function tuneForRunning(): void {
  setFlagsFromString("--max-opt=999");
}
