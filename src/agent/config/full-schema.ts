import type { ZodType } from "zod";
import { schema as moos } from "./moos-schema.js";
import { schema as mqtt } from "./mqtt-schema.js";
import { schema as ros } from "./ros-schema.js";
import { configSchema } from "./schema.js";

const { shape } = configSchema;

/** The config with every bridge's section spelt out, for editors and the template. An agent loads only its own. */
export const fullSchema: ZodType = configSchema.extend({
  mqtt: mqtt.optional().describe(shape.mqtt.description as string),
  ros: ros.optional().describe(shape.ros.description as string),
  moos: moos.optional().describe(shape.moos.description as string),
});
