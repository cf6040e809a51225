import { type ExecFileException, execFile } from "node:child_process";
import { fileURLToPath } from "node:url";

export interface Verdict {
  /** `unreadable` is a fault of the machine, such as a permission, and not of the store. */
  state: "copied" | "sound" | "damaged" | "newer" | "unreadable";
  /** For a store that is copied or sound, empty unless its latest commit is in doubt. */
  reason: string;
}

const INSPECTOR = fileURLToPath(new URL("./inspector.js", import.meta.url));
const CRASHES: unknown[] = ["SIGSEGV", "SIGBUS", "SIGABRT", "SIGILL", "SIGFPE", "SIGTRAP"];
/** Damage can hang the reader. This is far more than a sound store takes, even on a slow card at boot. */
const DEADLINE_MS = 30_000;
const DEADLINE_MS_PER_BYTE = 0.001;

function judge(error: ExecFileException | null, printed: string): Verdict {
  if (printed.endsWith("}")) return JSON.parse(printed.slice(printed.lastIndexOf('{"state"')));
  if (CRASHES.includes(error?.signal)) return { state: "damaged", reason: `reading it crashes with ${error?.signal}` };
  if (error?.killed) return { state: "damaged", reason: "reading it does not end" };
  return { state: "unreadable", reason: `its check was cut short (${error?.signal ?? error?.code})` };
}

/**
 * Reads the whole store in another process: LMDB trusts its file, so damage would crash this one at every start. The
 * rows are copied to `draft`, if given, which leaves behind the one part that no read can check: the list of free pages.
 */
export function inspect(path: string, fileBytes: number, draft: string | null): Promise<Verdict> {
  return new Promise((resolve) => {
    const timeout = Math.round(DEADLINE_MS + fileBytes * DEADLINE_MS_PER_BYTE);
    const options = { timeout, killSignal: "SIGKILL" as const, env: { ...process.env, NODE_OPTIONS: "" } };
    execFile(process.execPath, [INSPECTOR, path, ...(draft === null ? [] : [draft])], options, (error, printed) =>
      resolve(judge(error, printed)),
    );
  });
}
