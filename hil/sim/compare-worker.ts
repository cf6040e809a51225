import { parentPort, workerData } from "node:worker_threads";
import type { RunChoices } from "../scenario/setup.js";
import { simulate } from "./simulate.js";

// A failure is left unhandled, which ends the worker and reaches the parent as an error event.
parentPort?.on("message", async (choices: RunChoices): Promise<void> => {
  parentPort?.postMessage(await simulate(workerData, choices));
});
