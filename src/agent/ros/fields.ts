import { InputError } from "../../../firmware-bridge/errors.js";
import type { Field, MessageType } from "../../codec/index.js";
import {
  findNamed,
  gather,
  numberFor,
  perSecond,
  requireComplete,
  type Tie,
  tiesOf,
  valueIn,
} from "../bridges/field-map.js";
import type { FieldsRule } from "../config/bridge-rules.js";
import { isTime, type RosField, type RosType, type RosValue } from "./types.js";

/** Turns the value of a schema's field into that of a ROS field, and back. */
interface Converter {
  fromRos(value: unknown): unknown;
  toRos(value: unknown): unknown;
}

type Place = (string | number)[];
type RosTie = Tie & Converter & { place: Place; absent: unknown };

const SAME: Converter = { fromRos: (value) => value, toRos: (value) => value };
const NOT_NUMBERS = ["string", "bytes", "bool", "enum", "message"];

export function timeValue(seconds: number): RosValue {
  const micros = Math.round(seconds * 1e6);
  const sec = Math.floor(micros / 1e6);
  return { sec, nanosec: (micros - sec * 1e6) * 1000 };
}

function numberConverter(field: Field, type: RosField["type"], scale: number): Converter {
  const unscaled = (value: unknown): number => Number(value) / perSecond(field) / scale;
  if (typeof type !== "string") {
    const seconds = ({ sec, nanosec }: RosValue): number => Number(sec) + Number(nanosec) / 1e9;
    return {
      fromRos: (value) => numberFor(field, seconds(value as RosValue) * scale),
      toRos: (value) => timeValue(unscaled(value)),
    };
  }
  // Whole numbers pass as they are, since a float cannot hold all of 64 bits.
  if (type.includes("int") && !/double|float/.test(field.type) && scale === 1 && !field.time) return SAME;
  return {
    fromRos: (value) => numberFor(field, Number(value) * scale),
    toRos: (value) => (type.includes("int") ? Math.round(unscaled(value)) : unscaled(value)),
  };
}

function singleConverter(field: Field, { type }: RosField, scale: number): Converter | null {
  if (!NOT_NUMBERS.includes(field.type)) {
    const numeric = typeof type === "string" ? /int|float/.test(type) : isTime(type);
    return numeric ? numberConverter(field, type, scale) : null;
  }
  if (typeof type !== "string") {
    if (field.fields === undefined) return null;
    const ties = placed(sameNames(field.fields, type, scale), type);
    return { fromRos: (value) => fromRos(ties, value), toRos: (value) => toRos(ties, value) };
  }
  if (field.type === type || (field.type === "enum" && type === "string")) return SAME;
  if (!type.includes("int")) return null;
  if (field.type === "bool") return { fromRos: (value) => Number(value) !== 0, toRos: Number };
  return field.type === "enum" ? { fromRos: Number, toRos: (name) => field.values?.get(name as string) } : null;
}

function converter(field: Field, ros: RosField, scale: number): Converter | null {
  if (field.type === "bytes" && field.label !== "repeated" && ros.type === "uint8" && ros.length !== undefined) {
    return { ...SAME, toRos: (hex) => Buffer.from(hex as string, "hex") };
  }
  if ((field.label === "repeated") !== (ros.length !== undefined)) return null;
  const item = singleConverter(field, ros, scale);
  if (item === null || ros.length === undefined) return item;
  return {
    fromRos: (list) => Array.from(list as unknown[], (value) => item.fromRos(value)),
    toRos: (list) => (list as unknown[]).map((value) => item.toRos(value)),
  };
}

/** Follows a path such as `pose.position.x` or `ranges[0]`. */
function locate(root: RosType, path: string): { place: Place; ros: RosField } {
  const place: Place = [];
  let ros: RosField = { name: root.name, type: root };
  for (const part of path.split(".")) {
    const [, name = part, index] = /^(\w+)\[(\d{1,4})\]$/.exec(part) ?? [];
    if (ros.length !== undefined) throw new InputError(`${ros.name} is a list; name one item, as in ${ros.name}[0]`);
    const owner = typeof ros.type === "string" ? { name: ros.name, fields: [] } : ros.type;
    ros = findNamed(owner.fields, name, owner.name);
    place.push(name);
    if (index === undefined) continue;
    if (ros.length === undefined || Number(index) >= (ros.length ?? Number.POSITIVE_INFINITY)) {
      throw new InputError(`${name} has no item ${index}`);
    }
    place.push(Number(index));
    ros = { ...ros, length: undefined };
  }
  return { place, ros };
}

function sameNames(fields: readonly Field[], type: RosType, scale: number): Tie[] {
  const shared = fields.filter((field) => type.fields.some(({ name }) => name === field.name));
  if (shared.length === 0) throw new InputError(`no field has the name of one in ${type.name}; list them in fields`);
  return shared.map((field) => ({ names: [field.name], field, path: field.name, scale }));
}

function placed(ties: Tie[], root: RosType): RosTie[] {
  return ties.map((tie) => {
    const { field, path, scale } = tie;
    const { place, ros } = locate(root, path);
    const found = converter(field, ros, scale);
    const kind = `${typeof ros.type === "string" ? ros.type : ros.type.name}${ros.length === undefined ? "" : "[]"}`;
    if (found === null) {
      throw new InputError(`${field.name} (${field.label} ${field.type}) cannot hold ${path} (${kind})`);
    }
    // ROS's word for a number that is not known.
    return { ...tie, ...found, place, absent: /^float\d+$/.test(kind) ? Number.NaN : undefined };
  });
}

function fromRos(ties: RosTie[], message: unknown): object {
  return gather(ties, (tie): unknown => {
    const value = valueIn(message, tie.place);
    return value === undefined ? undefined : tie.fromRos(value);
  });
}

function toRos(ties: RosTie[], packed: unknown): RosValue {
  const message: RosValue = Object.create(null);
  for (const { names, place, absent, toRos: convert } of ties) {
    const given = valueIn(packed, names);
    const value = given === undefined ? absent : convert(given);
    if (value === undefined) continue;
    let owner = message;
    for (const [at, step] of place.slice(0, -1).entries()) {
      owner[step] ??= typeof place[at + 1] === "number" ? [] : Object.create(null);
      owner = owner[step] as RosValue;
    }
    owner[place[place.length - 1]] = value;
  }
  return message;
}

/** Ties the fields of a schema's type to those of a ROS message. Throws InputError if they do not fit. */
export class FieldMap {
  private readonly ties: RosTie[];

  constructor(
    private readonly type: MessageType,
    rosType: RosType,
    rule: FieldsRule | undefined,
  ) {
    this.ties = placed(rule === undefined ? sameNames(type.fields, rosType, 1) : tiesOf(type, rule), rosType);
  }

  requireComplete(): void {
    requireComplete(this.type.fields, this.ties);
  }

  fromRos(message: RosValue): object {
    return fromRos(this.ties, message);
  }

  toRos(value: unknown): RosValue {
    return toRos(this.ties, value);
  }
}
