#!/usr/bin/env node
import { runProgram } from "../src/cli/program.js";

await runProgram(
  {
    // On a vehicle
    // On a bench
    // After a dive
    // Without hardware
    // The scheduler alone
  },
  process.argv.slice(2),
);
