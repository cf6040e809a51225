import { loadDriver } from "../../../firmware-bridge/registry.js";
import { hasTime } from "../../agent/time-mark.js";
import type { Field, MessageType } from "../../codec/index.js";
import { HEADER_BYTES } from "../../network/frame/layout.js";
import { ENCRYPTION_BYTES, FRAME_HEADER_BYTES } from "../../network/frame/records.js";
import { jsonLine, table } from "../../text/printable.js";

/** What a frame spends on a typed message, on a hop that relays it. */
const OVERHEAD_BYTES = FRAME_HEADER_BYTES + HEADER_BYTES.relayedTopic;

type FieldRow = Pick<Field, "name" | "label" | "type" | "minBits" | "maxBits" | "takes" | "oneof">;

/** `sometimes`: it depends on the value. A message that does not fit is sent in fragments. */
type Fit = "always" | "sometimes" | "never";

interface FrameFit {
  modem: string;
  frameBytes: number;
  /** What a frame has left for the payload, without a fleet key and with one. */
  roomBytes: number;
  keyedRoomBytes: number;
  fits: Fit;
  keyedFits: Fit;
}

interface Shown extends Omit<MessageType, "fields"> {
  /** What seahop sends: DCCL without its id, and the time mark if there is one. */
  minPayloadBytes: number;
  maxPayloadBytes: number;
  fields: FieldRow[];
  frames: FrameFit[];
}

function flatten(fields: readonly Field[], prefix: string): FieldRow[] {
  return fields.flatMap(({ name, label, type, minBits, maxBits, takes, oneof, fields: inner = [] }) => [
    { name: prefix + name, label, type, minBits, maxBits, takes, oneof },
    ...flatten(inner, `${prefix}${name}.`),
  ]);
}

function describe(type: MessageType, modems: { modem: string; frameBytes: number }[]): Shown {
  const markBytes = hasTime(type.fields) ? 1 : 0;
  const [minPayloadBytes, maxPayloadBytes] = [type.minBytes + markBytes, type.maxBytes + markBytes];
  const fit = (room: number): Fit =>
    maxPayloadBytes <= room ? "always" : minPayloadBytes <= room ? "sometimes" : "never";
  const frames = modems.map(({ modem, frameBytes }): FrameFit => {
    const roomBytes = frameBytes - OVERHEAD_BYTES;
    const keyedRoomBytes = roomBytes - ENCRYPTION_BYTES;
    return { modem, frameBytes, roomBytes, keyedRoomBytes, fits: fit(roomBytes), keyedFits: fit(keyedRoomBytes) };
  });
  return { ...type, minPayloadBytes, maxPayloadBytes, fields: flatten(type.fields, ""), frames };
}

function span(least: number, most: number): string {
  return least === most ? `${most}` : `${least} to ${most}`;
}

function typeText(type: Shown): string {
  const { name, id, codecVersion, fingerprint, minBytes, maxBytes, idBytes } = type;
  const fields = type.fields.map((field) => [
    field.name,
    field.oneof === undefined ? `${field.label} ${field.type}` : `${field.type} in oneof ${field.oneof}`,
    span(field.minBits, field.maxBits),
    field.takes,
  ]);
  const verdict = (fit: Fit, room: number): string =>
    `${{ always: "yes", sometimes: "only if short", never: "no, sent in fragments" }[fit]} (room for ${room})`;
  const frames = type.frames.map((frame) => [
    frame.modem,
    frame.frameBytes,
    verdict(frame.fits, frame.roomBytes),
    verdict(frame.keyedFits, frame.keyedRoomBytes),
  ]);
  const sizes = `${span(type.minPayloadBytes, type.maxPayloadBytes)} bytes of payload`;
  return [
    `${name}: ${id === null ? "no id" : `id ${id}`}, DCCL version ${codecVersion}, fingerprint ${fingerprint}\n` +
      `${sizes} (${span(minBytes + idBytes, maxBytes + idBytes)} as plain DCCL)`,
    table([["FIELD", "TYPE", "BITS", "TAKES"], ...fields]),
    table([["MODEM", "FRAME", "FITS ONE FRAME", "WITH A FLEET KEY"], ...frames]),
  ].join("\n\n");
}

/** Each modem is taken with its default settings. */
export async function showTypes(
  types: readonly MessageType[],
  names: readonly string[],
  json: boolean,
): Promise<string> {
  const drivers = await Promise.all(names.map(loadDriver));
  const modems = drivers.map(({ name, profile, settings, baud }) => ({
    modem: name,
    frameBytes: profile(settings.parse({}), baud).frameBytes,
  }));
  const shown = types.map((type) => describe(type, modems));
  return json ? jsonLine({ types: shown }) : shown.map(typeText).join("\n\n\n");
}
