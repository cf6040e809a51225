import { createWriteStream, openSync } from "node:fs";
import { basename, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { type Command, Option } from "commander";
import { InputError, RunError } from "../../firmware-bridge/errors.js";
import { readFleetKey } from "../agent/secrets.js";
import { MAX_NODE_ID, ORDERS, type Order } from "../network/config.js";
import { checkNode, EXPORT_FORMATS, type ExportFormat, exportLogs, type Selection } from "../replay/export.js";
import { spanOf } from "../replay/fleet/runs.js";
import { checkNotALog } from "../replay/log/find.js";
import { type PtyOpener, playToPort } from "../replay/play.js";
import { writeSurveyReport } from "../replay/report/write.js";
import { Rerun } from "../replay/rerun.js";
import { writeScenario } from "../replay/scenario/write.js";
import { resultOf, summaryText, verdictOf, whatIfText } from "../replay/summary.js";
import { type Survey, surveyLogs } from "../replay/survey.js";
import { traceMessage, traceText } from "../replay/trace/message.js";
import { WhatIf } from "../replay/what-if.js";
import { countText } from "../replay/words.js";
import { jsonLine, printable } from "../text/printable.js";
import { cannotWrite } from "../text/write-file.js";
import { keepHeapSmall, limitInlining } from "./engine.js";
import { decimalNumber, repeated, wholeNumber } from "./options.js";
import { Progress } from "./progress.js";

interface Flags {
  order?: Order;
  message?: string;
  html?: string;
  toScenario?: string;
  export?: ExportFormat;
  out?: string;
  toPort?: string | true;
  speed: number;
  wait: number;
  node?: number;
  from?: number;
  until?: number;
  keyFile?: string;
  schema?: string[];
  verify: boolean;
  json?: boolean;
}

/** One thing that was asked for: its part of the `--json` result, and the same for people. */
interface Part {
  json: Record<string, unknown>;
  text: string;
}

const MAX_TIME_S = 1e9;

/** Flags that mean something only beside one of some others. */
const GOES_WITH: Partial<Record<keyof Flags, (keyof Flags)[]>> = {
  out: ["export"],
  node: ["export", "toPort"],
  from: ["html", "export", "toPort"],
  until: ["html", "export", "toPort"],
  speed: ["toPort"],
  wait: ["toPort"],
};

function checkFlags(flags: Flags, command: Command): void {
  const flag = (name: string): string => `--${name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)}`;
  for (const [name, others] of Object.entries(GOES_WITH)) {
    if (command.getOptionValueSource(name) !== "cli" || others.some((other) => flags[other] !== undefined)) continue;
    throw new InputError(`${flag(name)} does nothing alone; add ${others.map(flag).join(" or ")}`);
  }
  if ((flags.from ?? 0) >= (flags.until ?? MAX_TIME_S + 1)) throw new InputError("--until must be later than --from");
  for (const path of [flags.html, flags.toScenario, flags.out]) if (path !== undefined) checkNotALog(path);
}

function selectionOf(survey: Survey, { node, from, until, export: format, toPort }: Flags): Selection {
  const selection = { node: node ?? null, fromMs: (from ?? 0) * 1000, untilMs: (until ?? MAX_TIME_S) * 1000 };
  const endMs = spanOf(survey.runs).untilMs;
  if (selection.fromMs > endMs) throw new InputError(`the logs end at ${endMs / 1000} s; give an earlier --from`);
  checkNode(survey, selection.node, toPort !== undefined || format === "serial" || format === "serial-out");
  return selection;
}

async function exportTo(pieces: Iterable<string | Uint8Array>, path: string | undefined): Promise<Part[]> {
  if (path === undefined) {
    await pipeline(pieces, process.stdout, { end: false });
    return [];
  }
  try {
    await pipeline(pieces, createWriteStream(path, { fd: openSync(path, "w") }));
  } catch (error) {
    throw error instanceof InputError ? error : cannotWrite(path, error);
  }
  return [{ json: { exported: path }, text: printable(`Wrote ${path}`) }];
}

async function play(survey: Survey, flags: Flags, selection: Selection, openPty: PtyOpener): Promise<Part> {
  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, () => stop.abort());
  const bytes = await playToPort(survey, openPty, {
    ...selection,
    link: typeof flags.toPort === "string" ? flags.toPort : null,
    speed: flags.speed,
    waitMs: flags.wait * 1000,
    signal: stop.signal,
    onOpen: (path): void => {
      process.stderr.write(`${printable(`Playing on ${path}, from the first write to it or in ${flags.wait} s`)}\n`);
    },
  });
  return { json: { bytesPlayed: bytes }, text: `Played ${countText(bytes, "byte")}` };
}

function scenarioPart(survey: Survey, path: string): Part {
  const { nodes, messages, unlogged } = writeScenario(survey, path);
  const guessed = unlogged.length > 0 ? ` (no log of node ${unlogged.join(", ")})` : "";
  const text = `Wrote ${path}: ${countText(nodes, "node")}${guessed}, ${countText(messages, "message")}. Run it with seahop sim`;
  return { json: { scenario: path }, text: printable(text) };
}

async function replay(paths: string[], flags: Flags, openPty: PtyOpener): Promise<void> {
  const key = flags.keyFile === undefined ? null : readFleetKey(flags.keyFile);
  const rerun = flags.verify ? new Rerun(key) : undefined;
  const whatIf = flags.order === undefined ? undefined : new WhatIf(flags.order);
  const progress = new Progress(false);
  const survey = await surveyLogs(paths, { rerun, whatIf, schemas: flags.schema, onProgress: progress.show }).finally(
    () => progress.clear(),
  );
  const selection = selectionOf(survey, flags);
  const parts: Part[] = [{ json: resultOf(survey, rerun), text: summaryText(survey, rerun) }];
  if (whatIf !== undefined)
    parts.push({ json: { whatIf: whatIf.finish() }, text: whatIfText(survey, whatIf.finish()) });
  if (flags.message !== undefined) {
    const traces = traceMessage(survey, flags.message.trim());
    parts.push({ json: { stories: traces }, text: traces.map(traceText).join("\n\n") });
  }
  if (flags.toScenario !== undefined) parts.push(scenarioPart(survey, flags.toScenario));
  if (flags.html !== undefined) {
    const title = paths.length === 1 ? basename(resolve(paths[0])) : undefined;
    const { cut, problems } = await writeSurveyReport(survey, flags.html, {
      title,
      verdict: verdictOf(rerun),
      span: selection,
    });
    const worst = problems
      .slice(0, 1)
      .map(({ text, detail }) => `Worst problem: ${text}. ${detail}`.replace(/[\u2068\u2069]/g, ""));
    const lines = [...worst, `Wrote ${flags.html}${cut === null ? "" : `; ${cut}`}`];
    const listed = problems.map(({ kind, atMs, text, detail }) => ({ kind, atS: atMs / 1000, text, detail }));
    parts.push({ json: { html: flags.html, problems: listed }, text: lines.map((line) => printable(line)).join("\n") });
  }
  if (flags.export !== undefined)
    parts.push(...(await exportTo(exportLogs(survey, flags.export, selection), flags.out)));
  if (flags.toPort !== undefined) parts.push(await play(survey, flags, selection, openPty));

  const stream = flags.export !== undefined && flags.out === undefined ? process.stderr : process.stdout;
  const json = Object.fromEntries(parts.flatMap((part) => Object.entries(part.json)));
  stream.write(`${flags.json ? jsonLine(json) : parts.map((part) => part.text).join("\n\n")}\n`);
  if (rerun?.mismatches || rerun?.failure) {
    const cure = "please report this with the log, and use --no-verify to read it as recorded";
    throw new RunError(`${rerun.failure ?? "the replay differs from the log"}; ${cure}`);
  }
}

/** `openPty` comes from the harness, which the product's own code may not import. */
export function withPtys(openPty: PtyOpener): { define(command: Command): void } {
  const seconds = decimalNumber(0, MAX_TIME_S);
  const define = (command: Command): void => {
    command
      .description("run session logs again, ask what if, and see what happened")
      .argument("<log...>", "a log file, a data directory, or a directory that holds a fleet's")
      .addOption(new Option("--order <order>", "predict each session under another method").choices(ORDERS))
      .option("--message <id>", "trace one message across the logs")
      .option("--html <file>", "write a report that needs no network")
      .option("--to-scenario <file>", "write the fleet's traffic, links and losses as a scenario for sim")
      .addOption(
        new Option("--export <format>", "print the records, or the raw bytes from or to the modem").choices(
          EXPORT_FORMATS,
        ),
      )
      .option("--out <file>", "write the export here")
      .option("--to-port [path]", "play the modem's side onto a new virtual port, linked at this path")
      .option("--speed <x>", "play this many times faster", decimalNumber(0.01, 100_000), 1)
      .option("--wait <s>", "play after this long if nothing has written to the port", decimalNumber(0, 3600), 10)
      .option("--node <id>", "export or play this node only", wholeNumber(1, MAX_NODE_ID))
      .option("--from <s>", "report, export or play from this many seconds into the logs", seconds)
      .option("--until <s>", "and until this many", seconds)
      .option("--key-file <file>", "the fleet key, for the logs of a keyed fleet")
      .option("--schema <file>", "a .proto file that the logs lack, to show values; may be repeated", repeated)
      .option("--no-verify", "read the logs as recorded, without running them again or needing the key")
      .option("--json", "print the result as JSON")
      .action((paths: string[], flags: Flags): Promise<void> => {
        checkFlags(flags, command);
        keepHeapSmall();
        limitInlining();
        return replay(paths, flags, openPty);
      });
  };
  return { define };
}
