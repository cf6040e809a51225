import { createHash } from "node:crypto";
import type { Enum, Field as ProtoField, ReflectionObject, Type } from "protobufjs";
import { InputError } from "../../firmware-bridge/errors.js";
import { type Coder, repeated, SchemaFault, withPresenceBit } from "./coder.js";
import { type Declarations, type Declared, isMessage } from "./declarations.js";
import { type Codec, codecNamed, isScalarType, misfit, scalarCoder } from "./field-coder.js";
import { type Field, type Member, messageCoder } from "./message.js";
import { type FieldOptions, fieldOptions, messageOptions, needed } from "./options.js";
import type { ProtoFile } from "./proto-file.js";

/** A message that can be sent. */
export interface MessageType {
  /** With its package, such as `seahop.Position`. */
  name: string;
  /** Null with `omit_id`. */
  id: number | null;
  codecVersion: number;
  /** Eight hex digits that differ if two schemas give the same bytes different values. */
  fingerprint: string;
  /** The size without the id, which is what seahop sends. */
  minBytes: number;
  maxBytes: number;
  /** What the id adds in DCCL's own form. */
  idBytes: number;
  fields: Field[];
}

export interface Compiled {
  type: MessageType;
  coder: Coder;
}

/** What a top-level message decides for all that is in it. */
interface Root {
  declarations: Declarations;
  version: number;
  group: Codec;
  /** Counts the fields, since a few types that each hold the next twice make very many. */
  fieldCount: number;
}

/** Where a message stands in the top-level one. */
interface Position {
  parents: Type[];
  /** Set once a field on the way has said `in_head`, true or false. */
  inHead: boolean | undefined;
  /** How many times lists can repeat it. */
  copies: number;
}

type Item = Pick<Field, "type" | "fields" | "values"> & { coder: Coder };

const MAX_ID = 32_767;
const MAX_DEPTH = 32;
const MAX_FIELDS = 4096;
const MAX_ITEMS = 65_536;
const MAX_BYTES = 1 << 20;

/** Gives a fault in `work` its file, line and name. */
export function located<T>(file: ProtoFile, { fullName }: ReflectionObject, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof SchemaFault)) throw error;
    throw new InputError(`${file.place(fullName, error.option)}: ${fullName.slice(1)} ${error.message}`);
  }
}

/** Fields that `extend` adds are no part of a DCCL message. */
export function ownFields(type: Type): ProtoField[] {
  return type.fieldsArray.filter((field) => !field.declaringField);
}

function meaningOf(field: ProtoField, options: FieldOptions, owner: Type): unknown[] {
  const units = Object.entries(options).filter(([name]) => /^(ud)?units/.test(name) && !name.endsWith("header"));
  const system = units.length > 0 ? (messageOptions(owner).unit_system ?? "si") : null;
  return [units.sort(), system, String(field.options?.default ?? "")];
}

function membersOf(root: Root, { type, file }: Declared<Type>, codec: Codec, position: Position): Member[] {
  if (codec.name !== "default" && codec.name !== "presence") throw misfit(codec, "message");
  if (codec.version === 2) throw new SchemaFault("uses dccl.default2, which is not supported; remove it", "codec");
  if (file.syntax !== "proto2") throw new SchemaFault(`is in ${file.syntax}, which is not supported; use proto2`);
  if (position.parents.includes(type)) throw new SchemaFault(`makes ${type.name} contain itself; omit the field`);
  if (position.parents.length > MAX_DEPTH) throw new SchemaFault(`is nested over ${MAX_DEPTH} deep; flatten it`);
  const inner = { ...position, parents: [...position.parents, type] };
  return ownFields(type).map((field) =>
    located(file, field, (): Member => {
      if (field.partOf && Math.min(root.version, codec.version) < 4) {
        throw new SchemaFault("is in a oneof, which version 3 does not support; set codec_version 4");
      }
      if (++root.fieldCount > MAX_FIELDS)
        throw new SchemaFault(`takes its message over ${MAX_FIELDS} fields; split it`);
      return memberOf(root, field, type, inner);
    }),
  );
}

/** One value of a field, whether or not the field is a list. */
function itemOf(root: Root, field: ProtoField, options: FieldOptions, position: Position): Item {
  const optional = field.rule === undefined && !field.partOf;
  const declared = isScalarType(field.type) ? null : root.declarations.find(field.type, field.parent?.fullName ?? "");
  if (declared === undefined) throw root.declarations.unknown(field.type);
  const codecOf = (name: string | undefined): Codec =>
    name === undefined ? root.group : codecNamed(name, root.version, "codec");
  if (declared !== null && isMessage(declared)) {
    if ("group" in declared.type && declared.type.group)
      throw new SchemaFault("is a group, which is not supported; use a nested message");
    const own = located(declared.file, declared.type, () => messageOptions(declared.type));
    const members = membersOf(root, declared, codecOf(options.codec ?? own.codec), position);
    const coder = messageCoder(members);
    const fields = members.map((member) => member.field);
    return { type: "message", fields, coder: optional ? withPresenceBit(coder) : coder };
  }
  const values = declared === null ? undefined : new Map(Object.entries((declared.type as Enum).values));
  if (values?.size === 0) throw new SchemaFault("has an enum without values; add one");
  const type = values === undefined ? field.type : "enum";
  const coder = scalarCoder({ type, values, optional, codec: codecOf(options.codec), options });
  return { type, ...(values && { values }), coder };
}

/** The library loses such a field without a word. */
function checkHead({ in_head: inHead }: FieldOptions, { type }: ProtoField, position: Position, root: Root): void {
  const { parents } = position;
  if (parents.length === 1 || inHead === undefined || inHead === (position.inHead ?? false)) return;
  const declared = root.declarations.find(type, parents[parents.length - 1].fullName);
  if (position.inHead !== undefined && !(declared && isMessage(declared))) return;
  const cure = `set it on the field of ${parents[0].name} that holds this message`;
  throw new SchemaFault(`has in_head inside a nested message, so DCCL would lose it; ${cure}`, "in_head");
}

function memberOf(root: Root, field: ProtoField, owner: Type, position: Position): Member {
  const options = fieldOptions(field);
  const label = (field.rule ?? "optional") as Field["label"];
  const base = { name: field.name, label, time: false, ...(field.partOf && { oneof: field.partOf.name }) };
  if (options.omit) {
    const omitted = { ...base, type: field.type, takes: "omitted", minBits: 0, maxBits: 0 };
    return { field: omitted, coder: null, needed: false, inHead: false, meaning: null };
  }
  if (field.map) throw new SchemaFault("is a map, which is not supported; use a repeated message");
  checkHead(options, field, position, root);
  const [least, most] = field.repeated ? [options.min_repeat ?? 0, needed(options, "max_repeat")] : [0, 1];
  if (most < Math.max(1, least))
    throw new SchemaFault("has a max_repeat below 1 or min_repeat; raise it", "max_repeat");
  const copies = position.copies * most;
  if (copies > MAX_ITEMS) throw new SchemaFault(`can have over ${MAX_ITEMS} items; lower max_repeat`, "max_repeat");
  const inHead = position.inHead ?? options.in_head;
  const { coder: item, ...facts } = itemOf(root, field, options, { ...position, inHead, copies });
  const coder = field.repeated ? repeated(item, least, most) : item;
  const { takes, minBits, maxBits } = coder;
  if (inHead && (minBits !== maxBits || field.partOf)) {
    throw new SchemaFault("is in the head, where each field must have a fixed size; move it out", "in_head");
  }
  return {
    field: { ...base, ...facts, time: /^(dccl\.|_)time/.test(options.codec ?? ""), takes, minBits, maxBits },
    coder,
    needed: label === "required" && item.form[0] !== "static",
    inHead: position.parents.length === 1 && inHead === true,
    meaning: meaningOf(field, options, owner),
  };
}

/** Checks a top-level message and builds its coder. Throws InputError with file and line. */
export function compile(declarations: Declarations, declared: Declared<Type>): Compiled {
  return located(declared.file, declared.type, (): Compiled => {
    const options = messageOptions(declared.type);
    const id = options.omit_id ? null : needed(options, "id");
    if (id !== null && (id < 0 || id > MAX_ID)) throw new SchemaFault(`has the id ${id}; give 0 to ${MAX_ID}`, "id");
    const version = needed(options, "codec_version");
    if (version !== 3 && version !== 4) {
      throw new SchemaFault(`has codec_version ${version}, which is not supported; use 3 or 4`, "codec_version");
    }
    const group = codecNamed(options.codec_group ?? "dccl.default", version, "codec_group");
    const codec = options.codec === undefined ? group : codecNamed(options.codec, version, "codec");
    const root = { declarations, version, group, fieldCount: 0 };
    const members = membersOf(root, declared, codec, { parents: [], inHead: undefined, copies: 1 });
    const coder = messageCoder(members);
    const [minBytes, maxBytes] = [Math.ceil(coder.minBits / 8), Math.ceil(coder.maxBits / 8)];
    const idBytes = id === null ? 0 : id < 128 ? 1 : 2;
    if (maxBytes > MAX_BYTES) throw new SchemaFault(`can take over ${MAX_BYTES} bytes; shorten its fields`);
    if (idBytes + maxBytes > needed(options, "max_bytes")) {
      throw new SchemaFault(`can take ${idBytes + maxBytes} bytes; raise max_bytes, or narrow its fields`, "max_bytes");
    }
    const name = declared.type.fullName.slice(1);
    const digest = createHash("sha256").update(JSON.stringify([name, coder.form]));
    const fingerprint = digest.digest("hex").slice(0, 8);
    const fields = members.map((member) => member.field);
    return { type: { name, id, codecVersion: version, fingerprint, minBytes, maxBytes, idBytes, fields }, coder };
  });
}
