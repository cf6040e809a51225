import { type ExecFileException, execFile } from "node:child_process";
import { fileURLToPath } from "node:url";

export interface Verdict {
  /** `unreadable` is a fault of the machine, such as a permission, and not of the store. */
  state: "sound" | "damaged" | "newer" | "unreadable";
  reason: string;
}

const INSPECTOR = fileURLToPath(new URL("./inspector.js", import.meta.url));
const CRASHES: unknown[] = ["SIGSEGV", "SIGBUS", "SIGABRT", "SIGILL", "SIGFPE", "SIGTRAP"];
/** Damaged pages can form a loop. A sound store takes a few seconds at most. */
const DEADLINE_MS = 90_000;

function judge(error: ExecFileException | null, printed: string): Verdict {
  if (printed.endsWith("}")) return JSON.parse(printed.slice(printed.lastIndexOf('{"state"')));
  if (CRASHES.includes(error?.signal)) return { state: "damaged", reason: `reading it crashes with ${error?.signal}` };
  if (error?.killed) return { state: "damaged", reason: "reading it does not end" };
  return { state: "unreadable", reason: `its check was cut short (${error?.signal ?? error?.code})` };
}

/** Reads the whole store in another process. LMDB trusts its file, so damage would crash this one at every start. */
export function inspect(path: string): Promise<Verdict> {
  return new Promise((resolve) => {
    const options = { timeout: DEADLINE_MS, killSignal: "SIGKILL" as const, env: { ...process.env, NODE_OPTIONS: "" } };
    execFile(process.execPath, [INSPECTOR, path], options, (error, printed) => resolve(judge(error, printed)));
  });
}
