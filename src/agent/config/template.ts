import { stringify } from "yaml";
import type { ModemDriver } from "../../../firmware-bridge/modem.js";
import { fullSchema } from "./full-schema.js";
import { describeInput, type JsonSchema } from "./json-schema.js";
import type { AgentConfig } from "./schema.js";

/** Values shown for the keys that have no default. */
function examples({ id }: AgentConfig, driver: ModemDriver): Record<string, unknown> {
  return {
    names: { [id]: `auv${id}` },
    baud: driver.baud,
    keyFile: "fleet.key",
    "positions.topic": "fix",
    "positions.latitude": "lat",
    "positions.longitude": "lon",
    "positions.x": "x",
    "positions.y": "y",
    "positions.depth": "depth_m",
    "positions.heading": "heading_deg",
    "positions.here": [57.12, -2.03],
    "positions.staleS": 120,
    "tcp.port": 8470,
    "tcp.tokenFile": "api.token",
    "mqtt.url": "mqtt://127.0.0.1:1883",
    "mqtt.version": 5,
    "mqtt.prefix": `seahop/${id}`,
    "mqtt.clientId": `seahop-${id}`,
    "mqtt.username": "seahop",
    "mqtt.passwordFile": "broker.password",
    "mqtt.caFile": "broker-ca.pem",
    "mqtt.inbound": [{ topic: "#", mqttTopic: `seahop/${id}/in/{from}/{topic}` }],
    "ros.version": 2,
    "ros.nodeName": `seahop_${id}`,
    "moos.nodeReports": { enabled: true, to: "all", intervalS: 30 },
    "moos.nodeMessages": { enabled: true },
  };
}

function inline(value: unknown): string {
  return stringify(value ?? null, { collectionStyle: "flow", lineWidth: 0, flowCollectionPadding: false })
    .replace(/\n\s*/g, " ")
    .trim();
}

function help(schema: JsonSchema): string {
  const choices = schema.enum ? ` One of: ${schema.enum.join(", ")}.` : "";
  return `${schema.description ?? ""}${choices}`;
}

function keysOf(schema: JsonSchema): [string, JsonSchema][] {
  return Object.entries(schema.properties ?? {}) as [string, JsonSchema][];
}

/** A config file with `chosen` set, and every other key explained and commented out. */
export function configTemplate(chosen: AgentConfig, driver: ModemDriver, schemaFile: string | null): string {
  const shown = examples(chosen, driver);
  const lines = schemaFile === null ? [] : [`# yaml-language-server: $schema=${schemaFile}`];
  lines.push(
    "## A seahop agent. To change a setting, remove the single # before it (and before its section).",
    "## Relative paths start at this file. Flags override it. Test it with: seahop check FILE",
  );
  for (const [key, own] of keysOf(describeInput(fullSchema))) {
    const schema = key === "modemSettings" ? { ...own, ...describeInput(driver.settings) } : own;
    if (key === "$schema") continue;
    lines.push("", `## ${help(schema)}`);
    const value = chosen[key as keyof AgentConfig];
    if (value !== undefined) lines.push(`${key}: ${inline(value)}`);
    else if (schema.type !== "object" || key in shown) lines.push(`#${key}: ${inline(shown[key] ?? schema.default)}`);
    else lines.push(`#${key}:`);
    for (const [inner, field] of keysOf(schema)) {
      lines.push(`  ## ${help(field)}`, `  #${inner}: ${inline(shown[`${key}.${inner}`] ?? field.default)}`);
    }
  }
  return `${lines.join("\n")}\n`;
}
