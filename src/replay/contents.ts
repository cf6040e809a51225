import { z } from "zod";
import { messageOf } from "../../firmware-bridge/errors.js";
import { positionsSchema } from "../agent/config/positions-schema.js";
import { type Position, positionOf } from "../agent/fleet/position.js";
import type { Legend } from "../agent/journal/legend.js";
import { type Content, MessageTypes, type Packed } from "../agent/message-types.js";
import { MAX_NODE_ID } from "../network/config.js";
import type { Run } from "./fleet/runs.js";
import type { Step } from "./log/entries.js";

const READY_SCHEMA = "seahop/fleet.proto";
/** Each node may have a config of its own, and change it. */
const MAX_LEGENDS = 2 * MAX_NODE_ID;

/** A log is not trusted. What a later release wrote in another form is left out. */
const legendSchema = z.object({
  names: z.record(z.string(), z.string().max(32)).catch({}),
  positions: positionsSchema.catch({}),
  schemas: z
    .array(
      z.union([
        z.string().regex(/^seahop\/\w+\.proto$/),
        z.object({ file: z.string().regex(/^[^/\\]+$/), text: z.string() }),
      ]),
    )
    .catch([]),
});

/** Reads payloads and names nodes as the fleet's own agents did, by the legends in their logs. */
export class Contents {
  /** Why some of the logs' schemas could not be used. */
  readonly notices: string[] = [];
  private readonly legends: Map<string, Legend> = new Map();
  private readonly types: MessageTypes[] = [];
  private readonly untyped: MessageTypes = new MessageTypes();
  private hasTypedMessage = false;

  get names(): Record<string, string> {
    return Object.assign({}, ...[...this.legends.values()].map(({ names }) => names));
  }

  noteLegend(recorded: unknown): void {
    const legend = legendSchema.safeParse(recorded).data;
    if (legend !== undefined && this.legends.size < MAX_LEGENDS) this.legends.set(JSON.stringify(legend), legend);
  }

  noteMessage(message: Packed): void {
    this.hasTypedMessage ||= this.untyped.mismatch(message) !== null;
  }

  /** Call it once the logs have been read. A message decodes only under its own schema, so all can be tried. */
  async load(schemaFiles: readonly string[]): Promise<void> {
    if (schemaFiles.length > 0) this.types.push(await MessageTypes.load(schemaFiles));
    if (!this.hasTypedMessage) return;
    const lists = [...[...this.legends.values()].map(({ schemas }) => schemas), [READY_SCHEMA]];
    for (const sources of new Map(lists.map((list) => [JSON.stringify(list), list])).values()) {
      try {
        this.types.push(await MessageTypes.load(sources));
      } catch (error) {
        if (schemaFiles.length === 0)
          this.notices.push(
            `give the fleet's .proto files with --schema, since those in the log are not enough: ${messageOf(error)}`,
          );
      }
    }
  }

  /** `step` is the one that sent or delivered it. */
  of(message: Packed & { ageS?: number }, { run, step }: { run: Run; step: Step }): Content {
    const unixMs = run.unixOffsetMs === null ? Date.now() : run.unixOffsetMs + step.atMs;
    const types = this.types.find((one) => one.mismatch(message) === null);
    const content = (types ?? this.untyped).content(message, unixMs / 1000 - (message.ageS ?? 0));
    if (types !== undefined || this.untyped.mismatch(message) === null) return content;
    return { ...content, undecoded: "its schema is not in these logs; give it with --schema" };
  }

  /** By the first config that finds one in it. */
  positionIn(content: Content): Position | null {
    const configs = [...this.legends.values()].map(({ positions }) => positions);
    const stated = configs.filter(
      ({ topic, latitude, longitude, x }) => (topic ?? latitude ?? longitude ?? x) !== undefined,
    );
    const tried = stated.length > 0 ? stated : [configs[0] ?? {}];
    return tried.reduce((found: Position | null, config) => found ?? positionOf(content, config), null);
  }
}
