import { type ChildProcess, spawn } from "node:child_process";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { messageOf } from "../../../firmware-bridge/errors.js";
import type { Link } from "../bridges/bridge.js";
import type { RosSection } from "../config/ros-schema.js";

/** What node.py tells without being asked. `rule` is the number that was given with the subscription. */
export type News =
  | { rule: number; data: string; stored: boolean }
  | { rule: number; tooLarge: number }
  | { rule: number; otherType: string }
  | { subscribed: string[] };

type Line = News | { answer: unknown } | { refused: string } | { failed: string };

const SCRIPT = join(dirname(createRequire(import.meta.url).resolve("seahop/package.json")), "src/agent/ros/node.py");
/** ROS's scripts read the arguments and the input of the shell that sources them, so both are put aside. */
const SOURCE = `seahop_run=("$1" "$2"); seahop_setup=("\${@:3}"); set --
for seahop_file in "\${seahop_setup[@]}"; do
  [ -r "$seahop_file" ] || { echo "cannot read $seahop_file; correct ros.setup" >&2; exit 1; }
  . "$seahop_file" </dev/null
done
exec "\${seahop_run[@]}"`;
const NOT_FOUND = 127;
const MAX_LINE_LENGTH = 2 << 20;
const KILL_MS = 2000;

/** One run of node.py. It ends with the link, and the link ends with it. */
export class RosProcess {
  private readonly child: ChildProcess;
  /** Answers come in the order of asking. */
  private readonly asking: { resolve(answer: unknown): void; reject(error: Error): void }[] = [];
  private partial = "";
  private complaint = "";

  constructor(
    private readonly link: Pick<Link, "signal" | "end">,
    { python, setup, env }: Pick<RosSection, "python" | "setup" | "env">,
    private readonly hear: (news: News) => void = () => {},
  ) {
    const [program, ...words] =
      setup.length === 0 ? [python, SCRIPT] : ["bash", "-c", SOURCE, "seahop", python, SCRIPT, ...setup];
    const given = Object.fromEntries(Object.entries(env).map(([key, value]) => [key, String(value)]));
    const child = spawn(program, words, {
      env: { ...process.env, ...given },
      stdio: ["pipe", "ignore", "pipe", "pipe"],
    });
    this.child = child;
    const cure = "install it, or name ROS's Python in ros.python";
    child.on("error", ({ code }: NodeJS.ErrnoException) => link.end(`cannot start ${program} (${code}); ${cure}`));
    child.on("close", (status: number | null, signal: string | null): void => {
      const said = this.complaint.trim().split("\n").at(-1);
      const ended = `its node ended (${signal ?? `status ${status}`})${said ? `: ${said}` : ""}`;
      link.end(status === NOT_FOUND ? `cannot start ${python} (${said}); ${cure}` : ended);
    });
    // The reason comes with `close`.
    child.stdin?.on("error", () => {});
    child.stderr?.setEncoding("utf8").on("data", (text: string): void => {
      this.complaint = (this.complaint + text).slice(-500);
    });
    const lines = child.stdio?.[3] as Readable | undefined;
    lines?.setEncoding("utf8").on("data", (text: string): void => {
      // One read in each turn of the event loop, so that a flood leaves time for the modem.
      lines.pause();
      setImmediate(() => lines.resume());
      this.read(text);
    });
    link.signal.addEventListener("abort", () => this.close());
  }

  ask<T = void>(method: string, parameters: object): Promise<T> {
    if (this.link.signal.aborted) return Promise.reject(new Error(this.link.signal.reason));
    this.child.stdin?.write(`${JSON.stringify([method, parameters])}\n`);
    return new Promise((resolve, reject) => this.asking.push({ resolve, reject }));
  }

  private read(text: string): void {
    const lines = text.split("\n");
    lines[0] = this.partial + lines[0];
    this.partial = lines.pop() as string;
    try {
      if (this.partial.length > MAX_LINE_LENGTH) throw new Error("a line is too long");
      for (const line of lines) if (!this.link.signal.aborted) this.handle(JSON.parse(line));
    } catch (error) {
      this.partial = "";
      this.link.end(`its node cannot be understood: ${messageOf(error)}`);
    }
  }

  private handle(line: Line): void {
    if ("failed" in line) this.link.end(line.failed);
    else if ("answer" in line) this.asking.shift()?.resolve(line.answer);
    else if ("refused" in line) this.asking.shift()?.reject(new Error(line.refused.slice(0, 500)));
    else this.hear(line);
  }

  private close(): void {
    const { child } = this;
    for (const { reject } of this.asking.splice(0)) reject(new Error(this.link.signal.reason));
    child.stdin?.end();
    setTimeout((): void => {
      child.kill("SIGKILL");
      for (const stream of child.stdio ?? []) stream?.destroy();
    }, KILL_MS).unref();
  }
}
