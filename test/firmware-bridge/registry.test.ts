import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { z } from "zod";
import { InputError } from "../../firmware-bridge/errors.js";
import { loadDriver, MODEM_NAMES } from "../../firmware-bridge/registry.js";

test.each(["NM4", "constructor", ""])("%j is refused with the names to choose from", async (name) => {
  await expect(loadDriver(name)).rejects.toThrow(InputError);
  await expect(loadDriver(name)).rejects.toThrow(/unknown modem.*nm3, micromodem/);
});

test.each(MODEM_NAMES)(
  "%s has strict settings, each with a description and its default in the manual",
  async (name) => {
    const driver = await loadDriver(name);
    expect(driver.name).toBe(name);
    expect(driver.settings.safeParse({ misspelt: 1 }).success).toBe(false);
    const page = readFileSync(new URL(`../../docs/modems/${name}.md`, import.meta.url), "utf8");
    for (const [key, property] of Object.entries(z.toJSONSchema(driver.settings).properties ?? {})) {
      const { default: usual, description } = property as { default: unknown; description: string };
      expect(description).toBeTruthy();
      expect(page.replace(/ +/g, " ")).toContain(`| \`${key}\` | ${usual} |`);
    }
  },
);

test("the package exports the registry and nothing else at run time", async () => {
  const exported = "seahop/driver";
  expect(Object.keys(await import(exported)).sort()).toEqual(["MODEM_NAMES", "loadDriver"]);
});
