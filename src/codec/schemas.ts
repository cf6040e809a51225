import type { Type } from "protobufjs";
import { InputError } from "../../firmware-bridge/errors.js";
import { suggest } from "../text/suggest.js";
import { BitReader, BitWriter } from "./bits.js";
import { type MessageValue, SchemaFault, ValueFault } from "./coder.js";
import { type Compiled, compile, located, type MessageType, ownFields } from "./compile.js";
import { Declarations, type Declared, isMessage, type SchemaSource } from "./declarations.js";
import { fieldOptions, messageOptions } from "./options.js";

export interface EncodeOptions {
  /** Unix seconds. If given, a time that would be decoded to another date at that moment is refused. */
  now?: number;
}

export interface DecodeOptions {
  /** The type's name. Only a type with `omit_id` needs it. */
  message?: string;
  /** Unix seconds; the clock unless given. A time field gets the date that is nearest to it. */
  now?: number;
}

/** The messages of the listed files that are meant to be sent. The options of all the others are checked too. */
function topLevelMessages(declarations: Declarations): Declared<Type>[] {
  const messages = declarations.listed.flatMap((file) => file.types.map((type) => ({ type, file }))).filter(isMessage);
  const nested = new Set<unknown>();
  for (const { type, file } of messages) {
    for (const field of ownFields(type)) {
      located(file, field, () => fieldOptions(field));
      nested.add(declarations.find(field.type, type.fullName)?.type);
    }
  }
  return messages.filter(({ type, file }): boolean => {
    const { id, omit_id, max_bytes } = located(file, type, () => messageOptions(type));
    // With a size and no other use, it has most likely lost its id.
    return id !== undefined || omit_id === true || (max_bytes !== undefined && !nested.has(type));
  });
}

function named<T>({ name }: MessageType, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof ValueFault ? new InputError(`${name}${error.path} ${error.message}`) : error;
  }
}

/** The DCCL message types of some `.proto` files. Every failure is an Error whose one line names cause and cure. */
export class Schemas {
  /** In the order of the files. */
  readonly types: readonly MessageType[];
  private readonly byName: Map<string, Compiled> = new Map();
  private readonly byId: Map<number, Compiled> = new Map();

  constructor(sources: readonly SchemaSource[]) {
    const declarations = new Declarations(sources);
    for (const declared of topLevelMessages(declarations)) {
      const compiled = compile(declarations, declared);
      const { id, name } = compiled.type;
      this.byName.set(name, compiled);
      if (id === null) continue;
      located(declared.file, declared.type, (): void => {
        const other = this.byId.get(id)?.type.name;
        if (other !== undefined) throw new SchemaFault(`has the id ${id}, as ${other} does; change one`, "id");
      });
      this.byId.set(id, compiled);
    }
    this.types = [...this.byName.values()].map(({ type }) => type);
    if (this.types.length === 0) {
      const files = declarations.listed.map((file) => file.name).join(", ") || "the schemas";
      throw new InputError(`no message in ${files} has a DCCL id; add option (dccl.msg).id to one`);
    }
  }

  /** By its full name, or by the end of it if only one type has that. */
  type(name: string): MessageType {
    return this.find(name).type;
  }

  /** The DCCL bytes, id included. A value that does not fit its field is refused. */
  encode(name: string, value: unknown, { now }: EncodeOptions = {}): Uint8Array {
    const { type, coder } = this.find(name);
    const out = new BitWriter();
    if (type.id !== null) out.write(type.id * 2 + type.idBytes - 1, 8 * type.idBytes);
    named(type, () => coder.write(out, value, now));
    return out.finish();
  }

  /** Bytes after the end of the message are ignored, since modems pad their frames. */
  decode(bytes: Uint8Array, options: DecodeOptions = {}): { message: string; value: MessageValue } {
    const { message, now = Date.now() / 1000 } = options;
    if (!(now >= 0 && now < 2 ** 40)) throw new InputError(`now is ${now}; give a Unix time in seconds`);
    const wanted = message === undefined ? undefined : this.find(message);
    const { type, coder } = wanted?.type.id === null ? wanted : this.identify(bytes, wanted);
    const cutShort = (): Error => new ValueFault(`is cut short at ${bytes.length} bytes; give the whole message`);
    const from = new BitReader(bytes.subarray(type.idBytes), cutShort);
    return { message: type.name, value: named(type, () => coder.read(from, now)) as MessageValue };
  }

  private identify(bytes: Uint8Array, wanted: Compiled | undefined): Compiled {
    const idBytes = 1 + (bytes[0] & 1);
    if (bytes.length < idBytes) throw new InputError("the bytes end before the DCCL id does; give the whole message");
    const id = (bytes[0] + (idBytes === 2 ? bytes[1] * 256 : 0)) >> 1;
    const found = this.byId.get(id);
    if (found?.type.idBytes === idBytes && found === (wanted ?? found)) return found;
    throw new InputError(
      wanted === undefined
        ? `no type has the id ${id}; add its schema, or name the message if it has omit_id`
        : `the bytes have the id ${id}, and ${wanted.type.name} has ${wanted.type.id}; name the right message, or none`,
    );
  }

  private find(name: string): Compiled {
    const exact = this.byName.get(name);
    if (exact !== undefined) return exact;
    const names = [...this.byName.keys()];
    const ending = (end: string): string[] => names.filter((full) => `.${full}`.endsWith(`.${end}`));
    const found = ending(name);
    if (found.length === 1) return this.find(found[0]);
    if (found.length > 1) throw new InputError(`the type ${name} can be ${found.join(" or ")}; give its full name`);
    const meant = suggest(name, [...names, ...names.map((full) => full.slice(full.lastIndexOf(".") + 1))]);
    const cure = meant === null ? `the schemas have ${names.slice(0, 20).join(", ")}` : `did you mean ${meant}?`;
    throw new InputError(`there is no type ${JSON.stringify(name.slice(0, 80))}; ${cure}`);
  }
}
