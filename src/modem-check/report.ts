import { printable, table } from "../text/printable.js";
import type { Check } from "./checks.js";
import type { LinkFigures } from "./figures.js";
import type { ListedPort } from "./list-ports.js";

/** What is known of the modem on one port. Null is what was not found or is not offered. */
export interface ModemReport {
  port: string;
  modem: string | null;
  /** Null over TCP too. */
  baud: number | null;
  model: string | null;
  firmware: string | null;
  /** As it was found, before any set-up. */
  address: number | null;
  supplyVolts: number | null;
  /** The node id that the test used, and the config has. */
  id: number | null;
  /** YAML for `seahop run --config`. */
  config: string | null;
}

/** What `--json` prints. The first port's facts are at the top. */
export interface CheckReport extends ModemReport {
  ok: boolean;
  second: ModemReport | null;
  checks: Check[];
  link: LinkFigures | null;
  /** With `--echo`: the requests answered. */
  echoed: number | null;
}

export function unknownModem(port: string): ModemReport {
  const facts = { model: null, firmware: null, address: null, supplyVolts: null };
  return { port, modem: null, baud: null, ...facts, id: null, config: null };
}

const MARKS: Record<Check["status"], string> = { ok: "ok", warning: "warning", failed: "FAILED" };

export function checkText({ name, status, detail, advice }: Check): string {
  const line = `${MARKS[status].padEnd(8)}${name.padEnd(11)}${printable(detail)}`;
  return advice === undefined ? line : `${line}\n${"try".padStart(11).padEnd(19)}${printable(advice)}`;
}

function sizesText({ sizes }: LinkFigures): string {
  return table([
    ["bytes", "answered", "round trip ms", "airtime ms", "expected ms", "bit/s in turns"],
    ...sizes.map((size) => [
      size.bytes,
      `${size.answered}/${size.sent}`,
      size.roundTripMs ?? "-",
      size.airtimeMs ?? "-",
      size.expectedAirtimeMs,
      size.bitsPerSecond,
    ]),
  ]);
}

/** What follows the checks, which are printed as they are made. */
export function summaryText(report: CheckReport): string {
  const parts = report.link !== null && report.link.answered > 0 ? [sizesText(report.link)] : [];
  for (const { port, config } of [report, ...(report.second === null ? [] : [report.second])]) {
    if (config === null) continue;
    const lines = [
      `# Config for the modem on ${port}: save it, then \`seahop run --config FILE\``,
      ...config.trimEnd().split("\n"),
    ];
    parts.push(lines.map(printable).join("\n"));
  }
  return parts.map((part) => `\n${part}\n`).join("");
}

export function portsText(ports: readonly ListedPort[]): string {
  if (ports.length === 0) {
    return "No serial port was found. Plug the modem's USB adapter in; if it is in, see what `sudo dmesg` says of it.";
  }
  const rows = ports.map((port) => [
    port.path,
    [port.manufacturer, port.product, port.usbId && `(${port.usbId})`].filter(Boolean).join(" ") || "not USB",
    port.stablePath ?? "-",
    port.permitted ? "" : "no permission",
  ]);
  const forbidden = ports.some((port) => !port.permitted);
  return [
    table([["port", "device", "stable name"], ...rows]),
    "",
    ...(forbidden ? ["For permission, run `sudo usermod -aG dialout $USER` and log in again."] : []),
    "To identify a modem, run `seahop bench --port PORT`.",
  ].join("\n");
}
