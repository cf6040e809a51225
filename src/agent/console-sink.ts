import { fstatSync } from "node:fs";
import { jsonLine } from "../text/printable.js";
import type { LogLevel } from "./config/schema.js";
import type { LogSink } from "./log.js";

/** The prefixes of sd-daemon(3), from which journald takes a line's priority. */
const SYSLOG: Record<LogLevel, number> = { error: 3, warning: 4, info: 6, debug: 7 };
const MAX_BACKLOG_BYTES = 256 << 10;

/** The variable is inherited, so it counts only if it names this very stream. */
function isJournal(descriptor: number): boolean {
  const { dev, ino } = fstatSync(descriptor, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/** Warnings and errors go to standard error, the rest to standard output. */
export function consoleSink(json: boolean): LogSink {
  const journal = isJournal(2);
  return (level: LogLevel, text: string): void => {
    const stream = SYSLOG[level] <= SYSLOG.warning ? process.stderr : process.stdout;
    if (stream.writableLength > MAX_BACKLOG_BYTES) return;
    const time = new Date().toISOString();
    if (json) stream.write(`${jsonLine({ time, level, text })}\n`);
    else if (journal) stream.write(`<${SYSLOG[level]}>${text}\n`);
    else stream.write(`${time} ${level === "info" ? "" : `${level}: `}${text}\n`);
  };
}
