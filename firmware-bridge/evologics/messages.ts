import { bytesOf, decimal, decimals } from "../core/parser.js";

type Numbers<Name extends string> = Record<Name, number | null>;
type Fixed = "from" | "nowS" | "measuredS" | "accuracy";

export type EvologicsBody =
  /** `kind` is im, ims, pbm or burst. The other numbers are the modem's measurements, which vary by kind. */
  | ({ type: "frame"; bytes: Uint8Array; kind: string; ack?: boolean } & Numbers<"from" | "to" | "protocolId"> &
      Partial<Numbers<"rssiDb" | "integrity" | "velocityMps">>)
  | { type: "ok" }
  | { type: "busy" | "error"; text: string }
  /** An error that answers no command. */
  | { type: "fault"; text: string }
  | { type: "value"; text: string }
  /** One line of a listing. */
  | { type: "setting"; name: string; value: string }
  | ({ type: "transmit-start" | "transmit-end"; kind: string } & Numbers<"to" | "durationUs">)
  | { type: "receive-start" }
  | ({ type: "receive-end" } & Numbers<"timestampUs" | "durationUs" | "rssiDb" | "integrity">)
  | ({ type: "receive-failed" } & Numbers<"velocityMps" | "rssiDb" | "integrity">)
  | ({ type: "delivered" | "failed" | "cancelled" | "expired"; kind: string } & Numbers<"to">)
  | ({ type: "position" } & Numbers<Fixed | "xM" | "yM" | "zM" | "eastM" | "northM">)
  | ({ type: "bearing" } & Numbers<Fixed | "localBearing" | "localElevation">)
  | { type: "other"; name: string; fields: string[] };

/** `escaped` is true for what came wrapped, as in data mode; a wrapped reply also names its `command`. */
export type EvologicsMessage = EvologicsBody & { escaped: boolean; command?: string };

const SIGNAL = ["rssiDb", "integrity"] as const;
const ATTITUDE = ["roll", "pitch", "yaw"] as const;
const TIMED = ["durationUs", ...SIGNAL, "velocityMps"];
const BURST = ["bitsPerSecond", ...SIGNAL, "travelUs", "velocityMps"];

/** The measurements ahead of the payload. Firmware 1.6 prints those of burst data for two other kinds as well. */
const LAYOUTS: Record<string, string[][]> = {
  "": [BURST],
  IM: [TIMED, BURST],
  PBM: [TIMED, BURST],
  IMS: [["timestampUs", ...TIMED]],
};

const MAX_PAYLOAD_BYTES = 1024;

/** The velocity is the last field and the only one with a decimal point, which tells the layouts apart. */
export const RECEPTION: RegExp =
  /RECV(IMS|IM|PBM|),(?:p(\d),)?(\d{1,4}),(\d{1,3}),(\d{1,3}),(?:(ack|noack|force),)?((?:-?\d{1,12},){3,4}-?\d{1,4}\.\d{1,6}),/y;

/** Where the payload after a `RECEPTION` header ends, or null if its length cannot be true. */
export function payloadEnd(header: RegExpExecArray): number | null {
  const length = Number(header[3]);
  return length > (header[1] === "" ? MAX_PAYLOAD_BYTES : 64) ? null : header.index + header[0].length + length;
}

export function readReception(text: string, header: RegExpExecArray, end: number): EvologicsBody | null {
  const [whole, suffix, id, , from, to, flag, measured] = header;
  const fields = measured.split(",");
  const layout = LAYOUTS[suffix].find((names) => names.length === fields.length);
  if (layout === undefined) return null;
  return {
    type: "frame",
    bytes: bytesOf(text.slice(header.index + whole.length, end)),
    from: Number(from),
    to: Number(to),
    kind: suffix.toLowerCase() || "burst",
    protocolId: decimal(id),
    ...(flag === undefined ? {} : { ack: flag === "ack" }),
    ...decimals(fields, layout),
  };
}

const NOTIFICATIONS: Record<string, (fields: string[]) => EvologicsBody> = {
  SENDSTART: (fields) => ({
    type: "transmit-start",
    kind: fields[1] ?? "",
    ...decimals(fields, ["to", "", "durationUs", "delayUs"]),
  }),
  SENDEND: (fields) => ({
    type: "transmit-end",
    kind: fields[1] ?? "",
    ...decimals(fields, ["to", "", "timestampUs", "durationUs"]),
  }),
  RECVSTART: () => ({ type: "receive-start" }),
  RECVEND: (fields) => ({ type: "receive-end", ...decimals(fields, ["timestampUs", "durationUs", ...SIGNAL]) }),
  RECVFAILED: (fields) => ({ type: "receive-failed", ...decimals(fields, ["velocityMps", ...SIGNAL]) }),
  USBLLONG: (fields) => ({
    type: "position",
    ...decimals(fields, ["nowS", "measuredS", "from", "xM", "yM", "zM", "eastM", "northM", "upM", ...ATTITUDE]),
    ...decimals(fields.slice(12), ["travelUs", ...SIGNAL, "accuracy"]),
  }),
  USBLANGLES: (fields) => ({
    type: "bearing",
    ...decimals(fields, ["nowS", "measuredS", "from", "localBearing", "localElevation", "bearing", "elevation"]),
    ...decimals(fields.slice(7), [...ATTITUDE, ...SIGNAL, "accuracy"]),
  }),
};

const OTHERS = /^(BITRATE|RECVSRV|SRCLEVEL|RADDR|DROPCNT|PHYON|PHYOFF|STATUS|ECLK|RTO|USBL[A-Z]+)$/;
const REPORT = /^(DELIVERED|FAILED|CANCELL?ED|EXPIRED)(IM|IMS|PBM|)$/;
const OUTCOMES: Record<string, "delivered" | "failed" | "cancelled" | "expired"> = {
  D: "delivered",
  F: "failed",
  C: "cancelled",
  E: "expired",
};

/** A notification or verdict: a line that starts with a whole keyword. */
export function readKeywordLine(line: string): EvologicsBody | null {
  const text = line.replace(/^\[\*\]/, "");
  if (text === "OK") return { type: "ok" };
  if (/^ERROR (EFAULT|OVERLOAD)$/.test(text)) return { type: "fault", text };
  if (/^(ERROR|BUSY)( [A-Z]+)*$/.test(text)) return { type: text[0] === "E" ? "error" : "busy", text };
  // Capitals after the keyword belong to another line, which ran into this one when its end was lost.
  // Only the kind of a transmission, whose words are not all known, may have them.
  if (!/^([A-Z]+|SEND(START|END),\w*,[\w-]{1,16})(,[a-z\d.-]*)*$/.test(text)) return null;
  const [name, ...fields] = text.split(",");
  const report = fields.length > 0 ? REPORT.exec(name) : null;
  if (report) {
    // The report of burst data puts a counter ahead of the address.
    const to = decimal(fields[report[2] === "" ? 1 : 0]);
    return { type: OUTCOMES[name[0]], kind: report[2].toLowerCase() || "burst", to };
  }
  return NOTIFICATIONS[name]?.(fields) ?? (OTHERS.test(name) ? { type: "other", name, fields } : null);
}

const VALUE =
  /^(-?\d[\d.]*|v?\d+\.\d[\w .()+-]{1,40}|AT|NET|EMPTY|DELIVERING|FAILED|EXPIRED|phy: .*|(INITIATION|ONLINE|OFFLINE|BACKOFF|NOISE|DEAF)\b.*)$/;

/** The answer to a query. Nothing marks one, so outside a wrapper only known shapes count. */
export function readAnswerLine(line: string): EvologicsBody | null {
  const text = line.replace(/^\[\*\]/, "");
  if (VALUE.test(text)) return { type: "value", text };
  const setting = /^([A-Z][A-Za-z ]{2,40}): ([\d .]+)$/.exec(text);
  return setting && { type: "setting", name: setting[1], value: setting[2] };
}
