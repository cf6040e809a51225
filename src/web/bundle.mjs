// Builds the two pages into dist/web. Each script is whole in itself, since the report has to stand alone.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "rolldown";

const here = import.meta.dirname;
const dir = join(here, "../../dist/web");

for (const page of ["report", "live"]) {
  await build({ input: join(here, page, "main.ts"), output: { dir, entryFileNames: `${page}.js`, comments: false } });
}
const sheets = ["theme", "layout", "widgets", "charts", "fleet"].map((name) =>
  readFileSync(join(here, "style", `${name}.css`)),
);
writeFileSync(join(dir, "style.css"), Buffer.concat(sheets));
