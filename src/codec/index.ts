export type { MessageValue, Value } from "./coder.js";
export type { MessageType } from "./compile.js";
export type { SchemaSource } from "./declarations.js";
export type { Field } from "./message.js";
export { type DecodeOptions, type EncodeOptions, Schemas } from "./schemas.js";
