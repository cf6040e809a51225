import { existsSync, readdirSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { type ZodObject, z } from "zod";
import { InputError } from "../../firmware-bridge/errors.js";
import { loadDriver } from "../../firmware-bridge/registry.js";
import { SourceDocument } from "../../src/text/document.js";
import { suggest } from "../../src/text/suggest.js";
import { EMULATOR_SETTINGS } from "../emulators/settings.js";
import { checkScenario } from "./check.js";
import { type Scenario, type ScenarioInput, scenarioSchema } from "./schema.js";
import { driverPart } from "./setup.js";

const MAX_SCENARIO_BYTES = 4 << 20;
const SUFFIX = ".yaml";
const BUNDLED = join(dirname(createRequire(import.meta.url).resolve("seahop/package.json")), "hil", "scenarios");

export function bundledScenarios(): string[] {
  return readdirSync(BUNDLED)
    .filter((file: string): boolean => file.endsWith(SUFFIX))
    .map((file: string): string => file.slice(0, -SUFFIX.length));
}

async function fromSource(source: SourceDocument): Promise<Scenario> {
  const scenario = source.check(scenarioSchema);
  checkScenario(scenario, source);
  const driver = await loadDriver(scenario.modem);
  const driverKeys = Object.keys((driver.settings as ZodObject).shape).map((key: string) => [key, z.unknown()]);
  const known = z.strictObject({ ...Object.fromEntries(driverKeys), ...EMULATOR_SETTINGS[scenario.modem] }).partial();
  const modemSettings = source.check(known, ["modemSettings"], scenario.modemSettings);
  source.check(driver.settings, ["modemSettings"], driverPart(driver, modemSettings));
  return { ...scenario, modemSettings };
}

function locate(pathOrName: string): string {
  const isFile = existsSync(pathOrName) && !statSync(pathOrName).isDirectory();
  if (isFile || pathOrName === "-" || /[/\\]/.test(pathOrName)) return pathOrName;
  const names = bundledScenarios();
  if (names.includes(pathOrName)) return join(BUNDLED, pathOrName + SUFFIX);
  const meant = suggest(pathOrName, names);
  const cure = meant === null ? `give a file or one of ${names.join(", ")}` : `did you mean ${meant}?`;
  throw new InputError(`there is no scenario file or bundled scenario called ${pathOrName}; ${cure}`);
}

/** Reads a YAML or JSON file or, if there is none of that name, a bundled scenario. */
export async function loadScenario(pathOrName: string): Promise<Scenario> {
  return fromSource(SourceDocument.read(locate(pathOrName), MAX_SCENARIO_BYTES));
}

export async function loadBundled(name: string): Promise<Scenario> {
  return loadScenario(join(BUNDLED, name + SUFFIX));
}

/** Checks a scenario written in code, and fills in its defaults. */
export async function defineScenario(input: ScenarioInput): Promise<Scenario> {
  return fromSource(new SourceDocument(JSON.stringify(input, null, 1), "scenario"));
}
