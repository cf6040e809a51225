import { littleEndian } from "./wire.js";

export const SETTINGS_BYTES = 110;
/** Offsets in the settings record. */
export const AT = {
  statusMode: 0,
  statusMask: 1,
  soundSpeed: 35,
  calibration: 38,
  transceiverFlags: 95,
  id: 96,
  rangeTimeoutM: 97,
  turnaroundMs: 99,
} as const;

const DEFAULT_TURNAROUND_MS = 10;
export const STATUS_PERIODS_MS = [0, 1000, 400, 200, 100, 40];
const STATUS_GROUP_BYTES = [14, 6, 7, 12, 18, 36];

export interface Identity {
  /** 795 is the X150, which measures bearings; 843 is the X110. */
  part: number;
  firmware: "2.2" | "1.2" | "1.0";
  serial: number;
}

/** A record whose calibration differs from unit to unit, so that a host that overwrites it is found out. */
export function factorySettings(id: number, statusMode: number): Buffer {
  const record = Buffer.alloc(SETTINGS_BYTES);
  record.set([statusMode, 0x01, 0x0d, 0x0d]);
  record.writeUInt16LE(350, 33);
  record.writeUInt16LE(15_000, AT.soundSpeed);
  for (let axis = 0; axis < 6; axis++) record.writeInt16LE((axis < 3 ? -1 : 1) * (250 + id), AT.calibration + 2 * axis);
  record[50] = 0xff;
  for (let term = 0; term < 8; term++) record.writeFloatLE(1 + id / 64 + term, 51 + 4 * term);
  record.set([0x03, id], AT.transceiverFlags);
  record.writeUInt16LE(1000, AT.rangeTimeoutM);
  record.writeUInt16LE(DEFAULT_TURNAROUND_MS, AT.turnaroundMs);
  record.set([3, 10, 60], 107);
  return record;
}

export function validSettings(record: Buffer): boolean {
  const within = (value: number, least: number, most: number): boolean => value >= least && value <= most;
  return (
    record[AT.statusMode] < STATUS_PERIODS_MS.length &&
    within(record[AT.id], 1, 15) &&
    within(record.readUInt16LE(AT.rangeTimeoutM), 100, 3000) &&
    within(record.readUInt16LE(AT.turnaroundMs), 10, 1000)
  );
}

export function systemInfo({ part, firmware, serial }: Identity, uptimeMs: number): number[] {
  const image = (number: number, major: number, minor: number, build: number): number[] => [
    ...[0xff, ...littleEndian(number, 2), major, minor],
    ...[...littleEndian(build, 2), 0, 0, 0, 0],
  ];
  const [major, minor] = firmware.split(".").map(Number);
  return [
    ...[...littleEndian(uptimeMs / 1000, 4), 1],
    ...[...littleEndian(part, 2), 6, ...littleEndian(serial, 4), 0, 0, 0, 0],
    ...image(912, 1, 6, 436),
    ...image(913, major, minor, major === 2 ? 2191 : 1914),
    ...(major === 2 ? [0x10] : []),
  ];
}

export function statusReport(mask: number, uptimeMs: number, settings: Buffer): number[] {
  const environment = [
    ...[...littleEndian(12_100, 2), ...littleEndian(125, 2), ...new Array<number>(8).fill(0)],
    ...settings.subarray(AT.soundSpeed, AT.soundSpeed + 2),
  ];
  const groups = STATUS_GROUP_BYTES.flatMap((bytes, bit) => {
    if ((mask & (1 << bit)) === 0) return [];
    return bit === 0 ? environment : new Array<number>(bytes).fill(0);
  });
  return [mask, ...littleEndian(uptimeMs, 8), ...groups];
}

export interface Fix {
  destination: number;
  source: number;
  messageType: number;
  /** Null unless this beacon asked. */
  roundTripMs: number | null;
  bearing: boolean;
}

/** The channel gives no direction, so every bearing is due north and level. */
export function acousticFix(
  { destination, source, messageType, roundTripMs, bearing }: Fix,
  settings: Buffer,
): number[] {
  const speedDmS = settings.readUInt16LE(AT.soundSpeed);
  const ranged = roundTripMs !== null;
  const rssi = littleEndian(1240, 2);
  // Real beacons set the reserved top bit.
  const flags = 0x80 | (ranged ? 1 : 0) | (bearing ? 2 : 0) | (ranged && bearing ? 4 : 0);
  const fix = [destination, source, flags, messageType, 0, 0, 0, 0, 0, 0, 0, 0, ...littleEndian(speedDmS, 2), ...rssi];
  const ticks = Math.round((roundTripMs ?? 0) * 16);
  const distanceDm = Math.max(0, Math.floor((ticks * speedDmS) / 32_000));
  // The count holds 60 ms more than the round trip.
  if (ranged)
    fix.push(...littleEndian(ticks + 960, 4), ...littleEndian(ticks * 625, 4), ...littleEndian(distanceDm, 2));
  if (bearing) fix.push(4, ...rssi, ...rssi, ...rssi, ...rssi, 0, 0, 0, 0, 5, 0);
  if (ranged && bearing) fix.push(0, 0, ...littleEndian(Math.min(distanceDm, 0x7fff), 2), 0, 0);
  return fix;
}
