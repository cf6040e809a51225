#!/usr/bin/env node
import { runProgram } from "../src/cli/program.js";

await runProgram(
  {
    // On a vehicle
    run: () => import("../src/cli/run.js"),
    send: () => import("../src/cli/send.js"),
    recv: () => import("../src/cli/recv.js"),
    status: () => import("../src/cli/status.js"),
    message: () => import("../src/cli/message.js"),
    cancel: () => import("../src/cli/cancel.js"),
    ping: () => import("../src/cli/ping.js"),
    control: () => import("../src/cli/control.js"),
    init: () => import("../src/cli/init.js"),
    check: () => import("../src/cli/check.js"),
    keygen: () => import("../src/cli/keygen.js"),
    service: () => import("../src/cli/service.js"),
    salvage: () => import("../src/cli/salvage.js"),
    // On a bench
    decode: () => import("../src/cli/decode.js"),
    codec: () => import("../src/cli/codec.js"),
    bench: () => import("../src/cli/bench.js"),
    // After a dive
    replay: async () =>
      (await import("../src/cli/replay.js")).withPtys(async (baud, onData) =>
        (await import("../hil/ports/pty.js")).openPty(baud, onData),
      ),
    // Without hardware
    demo: () => import("../hil/cli/demo.js"),
    sim: () => import("../hil/cli/sim.js"),
    hil: () => import("../hil/cli/hil.js"),
    fault: () => import("../hil/cli/fault.js"),
    // The scheduler alone
    schedule: () => import("../src/cli/schedule.js"),
  },
  process.argv.slice(2),
);
