import { setFlagsFromString } from "node:v8";

// V8's defaults suit a server with memory and cores to spare. These are set here, and not on Node's command line, so that
// they hold however the command is started. An embedded agent leaves its host's engine alone.

/** The node has no hot spot, so deep inlining costs more processor time and memory than it wins back. */
export function limitInlining(): void {
  setFlagsFromString("--max-inlined-bytecode-size-cumulative=150");
}

/** Left alone, garbage reaches several times the live heap, the more so the longer the run. */
export function keepHeapSmall(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--heap-growing-percent=30");
}
