import { type ZodType, z } from "zod";
import { loadDriver, MODEM_NAMES } from "../../../firmware-bridge/registry.js";
import { fullSchema } from "./full-schema.js";

export type JsonSchema = z.core.JSONSchema.JSONSchema;

/** Draft 7, which every editor reads. */
export function describeInput(schema: ZodType): JsonSchema {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: "input", target: "draft-7" });
  return rest;
}

/** The config file's JSON Schema. `modemSettings` follows the chosen modem, and no key is required, as flags can give it. */
export async function configJsonSchema(): Promise<JsonSchema> {
  const { required: _required, properties, ...rest } = describeInput(fullSchema);
  const perModem = MODEM_NAMES.map(async (name) => ({
    if: { properties: { modem: { const: name } }, required: ["modem"] },
    // biome-ignore lint/suspicious/noThenProperty: the keyword is JSON Schema's, and its value is not a function.
    then: { properties: { modemSettings: describeInput((await loadDriver(name)).settings) } },
  }));
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "seahop agent",
    ...rest,
    properties: { ...properties, modem: { ...(properties?.modem as JsonSchema), enum: [...MODEM_NAMES] } },
    allOf: await Promise.all(perModem),
  };
}
