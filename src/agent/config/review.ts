import { type ZodType, z } from "zod";
import type { ModemDriver } from "../../../firmware-bridge/modem.js";
import { loadDriver, MODEM_NAMES } from "../../../firmware-bridge/registry.js";
import { type KeyPath, type Mistake, valueAt } from "../../text/mistake.js";
import { crossCheck } from "./cross-check.js";
import { salvage } from "./salvage.js";
import { type CheckedConfig, configSchema } from "./schema.js";

interface SectionModule {
  schema: ZodType;
  mistakes(section: unknown, config: CheckedConfig): Iterable<Mistake>;
}

export const BRIDGE_SECTIONS: Record<string, () => Promise<SectionModule>> = {
  mqtt: () => import("./mqtt-schema.js"),
  ros: () => import("./ros-schema.js"),
  moos: () => import("./moos-schema.js"),
};

/** Stand-ins for essential keys that are wrong, so that the others can still be checked. */
const STAND_INS = { id: 0, modem: "", port: "/", dataDir: "/" };

/** Checks a config's values, and goes on past each mistake with whatever is right. */
export class Review {
  readonly mistakes: Mistake[] = [];
  /** Complete only if there is no mistake. */
  readonly config: CheckedConfig = { ...STAND_INS } as CheckedConfig;
  driver: ModemDriver | null = null;
  private readonly writtenPaths: Map<PropertyKey, (path: KeyPath) => KeyPath> = new Map();

  /** `own` is a driver that is not one of the built-in ones. */
  static async of(values: object, own?: ModemDriver): Promise<Review> {
    const review = new Review();
    await review.run(values as Record<string, unknown>, own);
    return review;
  }

  /** Adds a mistake that was found in `config`. */
  add(path: KeyPath, text: string): void {
    this.mistakes.push({ path: this.writtenPaths.get(path[0])?.(path) ?? path, text });
  }

  /** Whether these keys of `config` are as they were meant. */
  isSound(...keys: string[]): boolean {
    return !this.mistakes.some(({ path }) => keys.includes(path[0] as string));
  }

  private async run(values: Record<string, unknown>, own?: ModemDriver): Promise<void> {
    const { config } = this;
    this.mistakes.push(...salvage(configSchema, values).mistakes);
    for (const [key, schema] of Object.entries<ZodType>(configSchema.shape)) {
      const { value = schema.safeParse(undefined).data } = this.keep(key, schema, values[key]);
      if (value !== undefined) Object.assign(config, { [key]: value });
    }
    if (config.modem !== STAND_INS.modem || values.modem === "") {
      const name = this.settle("modem", z.enum(own ? [own.name] : MODEM_NAMES));
      if (name !== undefined) this.driver = own ?? (await loadDriver(name));
    }
    if (this.driver !== null) this.settle("modemSettings", this.driver.settings);
    const found = [...crossCheck(config, this.driver, (...keys) => this.isSound(...keys))];
    for (const [key, load] of Object.entries(BRIDGE_SECTIONS)) {
      if (values[key] === undefined) continue;
      const { schema, mistakes } = await load();
      const section = this.settle(key, schema);
      if (section !== undefined) found.push(...mistakes(section, config));
    }
    for (const { path, text } of found) this.add(path, text);
  }

  private keep<T>(key: string, schema: ZodType<T>, given: unknown): { value?: T; mistakes: Mistake[] } {
    const kept = salvage(schema, given);
    this.writtenPaths.set(key, (path) => [key, ...kept.written(path.slice(1))]);
    return kept;
  }

  /** Checks a key whose schema depends on the rest, and replaces it with its checked form. */
  private settle<T>(key: string, schema: ZodType<T>): T | undefined {
    const { value, mistakes } = this.keep(key, schema, valueAt(this.config, [key]));
    this.mistakes.push(...mistakes.map(({ path, text }) => ({ path: [key, ...path], text })));
    Object.assign(this.config, { [key]: value });
    return value;
  }
}
