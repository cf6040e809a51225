import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers/promises";
import { onTestFinished } from "vitest";

const BY_PATH = [
  "openSync",
  "readdirSync",
  "statSync",
  "mkdirSync",
  "renameSync",
  "rmSync",
  "linkSync",
  "writeFileSync",
];
const BY_DESCRIPTOR = [
  "readSync",
  "writeSync",
  "fstatSync",
  "ftruncateSync",
  "fsyncSync",
  "fdatasyncSync",
  "closeSync",
];

/**
 * Stands between the code and the real files of the store in `dir`. `disk.decide` sees each call, and returns an error
 * code to fail it. The waits between tries at start take no time.
 */
export function failingDisk(dir) {
  const real = { ...fs };
  const realSleep = timers.setTimeout;
  const paths = new Map();
  const disk = { decide: (_call) => null, real };
  let inside = false;
  for (const name of [...BY_PATH, ...BY_DESCRIPTOR]) {
    fs[name] = (...args) => {
      const path = typeof args[0] === "number" ? paths.get(args[0]) : String(args[0]);
      if (inside || !(path?.startsWith(`${dir}/store`) || (path === dir && name !== "mkdirSync")))
        return real[name](...args);
      inside = true;
      try {
        const code = disk.decide({ name, path, args });
        // A descriptor is gone even when closing it fails.
        const result = !code || name === "closeSync" ? real[name](...args) : undefined;
        if (name === "closeSync") paths.delete(args[0]);
        if (code) throw Object.assign(new Error(`${code}: ${name} ${path}`), { code });
        if (name === "openSync") paths.set(result, path);
        for (const [descriptor, old] of name === "renameSync" ? paths : [])
          if (old === path) paths.set(descriptor, args[1]);
        return result;
      } finally {
        inside = false;
      }
    };
  }
  timers.setTimeout = (_ms, ...rest) => realSleep(0, ...rest);
  syncBuiltinESMExports();
  onTestFinished(() => {
    for (const name of [...BY_PATH, ...BY_DESCRIPTOR]) fs[name] = real[name];
    timers.setTimeout = realSleep;
    syncBuiltinESMExports();
  });
  return disk;
}
