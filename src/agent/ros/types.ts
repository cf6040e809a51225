import { createRequire } from "node:module";
import { InputError, messageOf } from "../../../firmware-bridge/errors.js";

// The package is a CommonJS bundle whose exports Node cannot list for an import.
const { parse }: typeof import("@foxglove/rosmsg") = createRequire(import.meta.url)("@foxglove/rosmsg");

export type RosVersion = 1 | 2;

export interface RosField {
  name: string;
  /** A primitive such as `float64` or `string`, or a nested message. */
  type: string | RosType;
  /** Absent for a single value. Otherwise the array's fixed length, or null if it varies. */
  length?: number | null;
  /** The most items of a bounded array, and the most bytes of a bounded string. */
  maxItems?: number;
  maxBytes?: number;
  initial?: unknown;
}

export interface RosType {
  /** `package/Name` */
  name: string;
  fields: RosField[];
}

export type RosValue = Record<string, unknown>;

function timeType(name: string, sec: string, nanosec: string): RosType {
  const fields = [
    { name: "sec", type: sec },
    { name: "nanosec", type: nanosec },
  ];
  return { name, fields };
}

/** Both versions get ROS 2's names, so that one config serves both. ROS 1's durations may have a negative fraction. */
const TIMES: Record<string, RosType> = {
  time: timeType("builtin_interfaces/Time", "int32", "uint32"),
  duration: timeType("builtin_interfaces/Duration", "int32", "int32"),
};
const MAX_DEPTH = 32;

export function isTime(type: RosField["type"]): boolean {
  return typeof type !== "string" && Object.values(TIMES).some(({ name }) => name === type.name);
}

/** Builds types from the text of their `.msg` files. */
export class RosTypes {
  private readonly known: Map<string, RosType> = new Map();

  /** `definitionOf` gives the text for `package/Name`, or null if ROS has no such type. */
  constructor(
    readonly version: RosVersion,
    private readonly definitionOf: (name: string) => Promise<string | null>,
  ) {}

  async load(given: string, depth: number = 0): Promise<RosType> {
    const name = given.replace("/msg/", "/");
    const known = this.known.get(name);
    if (known !== undefined) return known;
    if (depth > MAX_DEPTH) throw new InputError(`${name} contains itself`);
    const fields: RosField[] = [];
    for (const field of await this.declarations(name)) {
      if (field.isConstant) continue;
      if (field.type === "wstring") throw new InputError(`${name} has a wstring, which is not supported; use string`);
      const local = field.type === "Header" ? "std_msgs" : name.split("/")[0];
      const nested = field.type.includes("/") ? field.type : `${local}/${field.type}`;
      fields.push({
        name: field.name,
        type: field.isComplex ? await this.load(nested, depth + 1) : (TIMES[field.type] ?? field.type),
        length: field.isArray ? (field.arrayLength ?? null) : undefined,
        maxItems: field.arrayUpperBound,
        maxBytes: field.upperBound,
        initial: field.defaultValue,
      });
    }
    this.known.set(name, { name, fields });
    return { name, fields };
  }

  private async declarations(name: string): Promise<ReturnType<typeof parse>[number]["definitions"]> {
    const text = await this.definitionOf(name);
    if (text === null) {
      throw new InputError(`ROS has no type ${name}; check its spelling, and list its workspace under ros.setup`);
    }
    try {
      return parse(text, { ros2: this.version === 2, skipTypeFixup: true })[0].definitions;
    } catch (error) {
      throw new InputError(`the definition of ${name} cannot be read: ${messageOf(error).split("\n")[0]}`);
    }
  }
}
