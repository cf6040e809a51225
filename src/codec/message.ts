import { suggest } from "../text/suggest.js";
import { type BitReader, type BitWriter, bitsFor } from "./bits.js";
import { type Coder, type MessageValue, type Value, ValueFault, within, wrongValue } from "./coder.js";

/** One field of a message type. */
export interface Field {
  name: string;
  /** A member of a oneof is optional. */
  label: "required" | "optional" | "repeated";
  /** A protobuf scalar type such as `double` or `sint32`, or `enum` or `message`. */
  type: string;
  /** A time: Unix seconds in a double, and microseconds in an integer. */
  time: boolean;
  /** The values that it takes, for people. */
  takes: string;
  minBits: number;
  maxBits: number;
  /** The oneof that it belongs to. */
  oneof?: string;
  /** For a message, its fields. */
  fields?: Field[];
  /** For an enum, its numbers by name. */
  values?: ReadonlyMap<string, number>;
}

export interface Member {
  field: Field;
  /** Null for an omitted field. */
  coder: Coder | null;
  /** Whether a message without it is refused. */
  needed: boolean;
  inHead: boolean;
  /** What gives its value a meaning, beside its name: units and default. */
  meaning: unknown;
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

/** The fields that have a value. NaN means unknown, so where a field may be absent it is. */
function givenFields(members: Member[], value: unknown): Map<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) throw wrongValue(value, "an object");
  const given = new Map<string, unknown>();
  const labels = new Map(members.map(({ field }) => [field.name, field.label]));
  for (const [name, item] of Object.entries(value)) {
    if (!labels.has(name)) {
      const names = [...labels.keys()];
      const meant = suggest(name, names);
      const cure = meant === null ? `its fields are ${names.slice(0, 20).join(", ")}` : `did you mean ${meant}?`;
      throw new ValueFault(`has no field ${JSON.stringify(name.slice(0, 40))}; ${cure}`);
    }
    const unknown = Number.isNaN(item) && labels.get(name) === "optional";
    if (item !== undefined && item !== null && !unknown) given.set(name, item);
  }
  return given;
}

/** The head's fields, padding, a selector for each oneof, and the other fields. Only a whole message has a head. */
export function messageCoder(members: Member[]): Coder {
  const sent = members.filter((member): member is Member & { coder: Coder } => member.coder !== null);
  const [head, body] = [sent.filter((member) => member.inHead), sent.filter((member) => !member.inHead)];
  const oneofs = [...new Set(members.flatMap(({ field }) => field.oneof ?? []))].map((name) => {
    const fields = members.map(({ field }) => field).filter((field) => field.oneof === name);
    const maxBits = Math.max(...fields.map((field) => field.maxBits));
    return { name, choices: fields.map((field) => field.name), width: bitsFor(fields.length + 1), maxBits };
  });
  const always = body.filter(({ field }) => field.oneof === undefined).map(({ coder }) => coder);
  const headBits = 8 * Math.ceil(sum(head.map(({ coder }) => coder.maxBits)) / 8);
  const fixedBits = headBits + sum(oneofs.map(({ width }) => width));
  return {
    minBits: fixedBits + sum(always.map(({ minBits }) => minBits)),
    maxBits: fixedBits + sum([...always, ...oneofs].map(({ maxBits }) => maxBits)),
    takes: "",
    form: [
      oneofs.map(({ choices }) => choices),
      ...[head, body].map((part) => part.map(({ field, coder, meaning }) => [field.name, coder.form, meaning])),
    ],
    write(out: BitWriter, value: unknown, now: number | undefined): void {
      const given = givenFields(members, value);
      const write = ({ field, coder, needed }: (typeof sent)[number]): void =>
        within(`.${field.name}`, (): void => {
          if (needed && !given.has(field.name)) throw new ValueFault(`is missing; give ${field.takes || "an object"}`);
          if (field.oneof === undefined || given.has(field.name)) coder.write(out, given.get(field.name), now);
        });
      head.forEach(write);
      if (head.length > 0) out.padToByte();
      for (const { name, choices, width } of oneofs) {
        const chosen = choices.filter((choice) => given.has(choice));
        if (chosen.length > 1) throw new ValueFault(`has ${chosen.join(" and ")} of the oneof ${name}; give one`);
        out.write(choices.indexOf(chosen[0]) + 1, width);
      }
      body.forEach(write);
    },
    read(from: BitReader, now: number): MessageValue {
      const values = new Map<string, Value>();
      const read = ({ field, coder }: (typeof sent)[number]): void => {
        const value = within(`.${field.name}`, () => coder.read(from, now));
        if (value !== undefined) values.set(field.name, value);
      };
      head.forEach(read);
      if (head.length > 0) from.skipToByte();
      const chosen = oneofs.map(({ choices, width }) => choices[from.read(width) - 1]);
      body.filter(({ field }) => field.oneof === undefined || chosen.includes(field.name)).forEach(read);
      const present = sent.map(({ field }) => field.name).filter((name) => values.has(name));
      return Object.fromEntries(present.map((name) => [name, values.get(name) as Value]));
    },
  };
}
