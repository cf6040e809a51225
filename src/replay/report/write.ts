import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { loadDriver } from "../../../firmware-bridge/registry.js";
import { escapeMarkup } from "../../text/printable.js";
import { readWebAsset } from "../../text/web-asset.js";
import { writeOutput } from "../../text/write-file.js";
import { ALWAYS, type Span, spanOf } from "../fleet/runs.js";
import { noticesOf } from "../summary.js";
import { type Survey, surveyLogs } from "../survey.js";
import { clockText, countText, durationText } from "../words.js";
import { collect } from "./collect.js";
import type { Problem, ReportData, Verdict } from "./data.js";
import { problemsOf } from "./problems.js";

export interface ReportOptions {
  title?: string;
  /** The outcome of a re-run, if there was one. */
  verdict?: Verdict;
  span?: Span;
}

function aboutText({ runs }: Survey, span: Span): string {
  const distinct = (values: (string | number)[]): (string | number)[] => [...new Set(values)];
  const setting = (key: "modem" | "access" | "order"): string =>
    distinct(runs.map((run) => run.config[key])).join(", ");
  const reference = runs.find((run) => run.alignedBy === "reference") ?? runs[0];
  const began = reference.unixOffsetMs === null ? null : new Date(reference.unixOffsetMs - reference.offsetMs);
  return [
    `logs of ${countText(distinct(runs.map((run) => run.node)).length, "node")}`,
    durationText(span.untilMs - span.fromMs),
    `${setting("modem")} modem`,
    `${setting("access")} access`,
    `${setting("order")} order`,
    ...(began === null
      ? []
      : [`0:00:00 is ${began.toISOString().slice(0, 19).replace("T", " ")} UTC by node ${reference.node}`]),
  ].join(" · ");
}

function pageOf(data: ReportData): string {
  const [script, style] = [readWebAsset("report.js"), readWebAsset("style.css")];
  const hash = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
  // As base64 the data cannot be taken for markup, whatever a payload holds.
  const packed = gzipSync(JSON.stringify(data)).toString("base64");
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src ${hash(script)}; style-src ${hash(style)}; img-src data:; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${escapeMarkup(data.title)} · seahop report</title>
<style>${style}</style>
</head>
<body>
<noscript>${escapeMarkup(`${data.title}: ${data.about}`)}. The report needs JavaScript, and no network.</noscript>
<script id="data" type="application/gzip">${packed}</script>
<script type="module">${script}</script>
</body>
</html>
`;
}

/** `cut` is a notice if the page could not hold it all. */
export async function writeSurveyReport(
  survey: Survey,
  htmlPath: string,
  options: ReportOptions,
): Promise<{ cut: string | null; problems: Problem[] }> {
  const { config } = survey.runs[0];
  const driver = await loadDriver(config.modem);
  // The settings in another release's log may lack keys that the driver has now.
  const settings = driver.settings.safeParse(config.modemSettings).data ?? driver.settings.parse({});
  const profile = driver.profile(settings, config.baud, config.transport);
  const whole = collect(survey, spanOf(survey.runs, options.span ?? ALWAYS), profile);
  const { cutShort, positionGaps: _, ...collected } = whole;
  const { names } = survey.contents;
  const rest = `the page is full at ${clockText(collected.untilMs)}; for the rest, give seahop replay --from ${Math.floor(collected.untilMs / 1000)}`;
  const data: ReportData = {
    ...collected,
    names,
    problems: problemsOf(whole, survey.runs, names),
    title: options.title ?? "Session report",
    about: aboutText(survey, collected),
    verdict: options.verdict ?? null,
    notices: [...(cutShort ? [rest] : []), ...noticesOf(survey)],
  };
  writeOutput(htmlPath, pageOf(data));
  return { cut: cutShort ? rest : null, problems: data.problems };
}

/** Writes the self-contained report on the logs at `logPaths`, without running them again. */
export async function writeReport(
  logPaths: readonly string[],
  htmlPath: string,
  options: ReportOptions = {},
): Promise<void> {
  await writeSurveyReport(await surveyLogs(logPaths), htmlPath, options);
}
