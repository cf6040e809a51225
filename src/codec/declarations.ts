import { existsSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve, sep } from "node:path";
import type { Enum, Type } from "protobufjs";
import { InputError } from "../../firmware-bridge/errors.js";
import { readText } from "../text/read-file.js";
import { SchemaFault } from "./coder.js";
import { ProtoFile } from "./proto-file.js";

/** The path of a `.proto` file, or its text with a name for error messages. */
export type SchemaSource = string | { file: string; text: string };

export interface Declared<T = Type | Enum> {
  type: T;
  file: ProtoFile;
}

/** Such a name stands for a file of this package's `schemas` directory. */
const SHIPPED = /^seahop\/(\w+\.proto)$/;
const MAX_FILE_BYTES = 1 << 20;
const MAX_FILES = 256;
const SYSTEM_DIRECTORIES = ["/usr/local/include", "/usr/include"];
/** These only declare options, which are read without them. */
const NOT_NEEDED = /^(dccl\/(.*\/)?option_extensions|google\/protobuf\/descriptor)\.proto$/;

function shippedPath(name: string): string | undefined {
  const file = SHIPPED.exec(name)?.[1];
  return file && join(dirname(createRequire(import.meta.url).resolve("seahop/package.json")), "schemas", file);
}

function directoriesAbove(path: string): string[] {
  const directory = dirname(resolve(path));
  return directory === resolve(path) ? [] : [directory, ...directoriesAbove(directory)];
}

export function isMessage(declared: Declared): declared is Declared<Type> {
  return "fieldsArray" in declared.type;
}

/** The messages and enums of some files, and of all that those import. */
export class Declarations {
  /** The files that were asked for. */
  readonly listed: ProtoFile[];
  private readonly files: Map<string, ProtoFile> = new Map();
  private readonly byName: Map<string, Declared> = new Map();
  private readonly missingImports: Set<string> = new Set();

  constructor(sources: readonly SchemaSource[]) {
    const listed = sources.map((source) =>
      typeof source === "string"
        ? this.read(shippedPath(source) ?? source)
        : this.add(source.file, new ProtoFile(source.file, source.text)),
    );
    this.listed = [...new Set(listed)];
    // The map grows as imports are found, and the loop takes those in too.
    for (const file of this.files.values()) {
      for (const name of file.imports) if (!NOT_NEEDED.test(name)) this.import(name, file);
    }
  }

  /** The type that `name` means in the message `scope`: the innermost match, as in protobuf. */
  find(name: string, scope: string): Declared | undefined {
    if (name.startsWith(".")) return this.byName.get(name);
    const found = this.byName.get(`${scope}.${name}`);
    return found ?? (scope === "" ? undefined : this.find(name, scope.slice(0, scope.lastIndexOf("."))));
  }

  unknown(name: string): SchemaFault {
    const missing = [...this.missingImports].slice(0, 5).join(", ");
    const cure = missing && `the import of ${missing} was not found, so list the file that declares it as a schema too`;
    return new SchemaFault(`has the unknown type ${name}; ${cure || "correct the name, or import its file"}`);
  }

  /** An import that is not found matters only if one of its types is used. */
  private import(name: string, from: ProtoFile): void {
    const directories = [from, ...this.listed].flatMap((file) => directoriesAbove(file.name));
    const paths = [...directories, ...SYSTEM_DIRECTORIES].map((directory) => join(directory, name));
    // A file that is listed stands for every other copy of it.
    if (this.listed.some((file) => resolve(file.name).endsWith(join(sep, name)))) return;
    const path = shippedPath(name) ?? paths.find((candidate) => existsSync(candidate));
    if (path === undefined) this.missingImports.add(name);
    else this.read(path);
  }

  private read(path: string): ProtoFile {
    const key = existsSync(path) ? realpathSync(path) : path;
    return this.files.get(key) ?? this.add(key, new ProtoFile(path, readText(path, MAX_FILE_BYTES)));
  }

  private add(key: string, file: ProtoFile): ProtoFile {
    if (this.files.size === MAX_FILES) throw new InputError(`the schemas are over ${MAX_FILES} files; give fewer`);
    this.files.set(key, file);
    for (const type of file.types) {
      const first = this.byName.get(type.fullName)?.file.place(type.fullName);
      if (first !== undefined) {
        const text = `${type.fullName.slice(1)} is also declared in ${first}; keep one of them`;
        throw new InputError(`${file.place(type.fullName)}: ${text}`);
      }
      this.byName.set(type.fullName, { type, file });
    }
    return file;
  }
}
