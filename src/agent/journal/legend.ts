import { basename } from "node:path";
import { readText } from "../../text/read-file.js";
import type { PositionsSection } from "../config/positions-schema.js";

/** What the config knows and the node does not. With it a log can be read in the fleet's own names and values. */
export interface Legend {
  names: Record<string, string>;
  positions: PositionsSection;
  /** The name of a schema that comes with seahop, or the text of any other. */
  schemas: (string | { file: string; text: string })[];
}

const MAX_SCHEMA_BYTES = 256 << 10;

/** Schemas that are too large or cannot be read are left out; `replay --schema` then gives them. */
export function legendOf(config: Omit<Legend, "schemas"> & { schemas: string[] }): Legend {
  const legend: Legend = { names: config.names, positions: config.positions, schemas: [] };
  let room = MAX_SCHEMA_BYTES;
  for (const path of config.schemas) {
    try {
      const text = path.startsWith("seahop/") ? null : readText(path, room);
      room -= text?.length ?? 0;
      legend.schemas.push(text === null ? path : { file: basename(path), text });
    } catch {
      // The log is worth having without it.
    }
  }
  return legend;
}
