import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { seahop } from "../support/cli.js";
import { loggedFleet } from "../support/dive.js";
import { entriesOf } from "../support/log-records.js";

const TOPICS = ['=HYPERLINK("x","y")', "@SUM(1)", " -1+1", "a;=1+1", "two\nlines\u001b[2J"];

async function logsWithTopics() {
  const { dir, fleet } = await loggedFleet();
  for (const topic of TOPICS) fleet.node(1).send({ to: 2, payload: Uint8Array.of(0x12, 0xe4), topic });
  fleet.runFor(600);
  fleet.close();
  return dir;
}

test("JSON Lines holds every record of every node in order of fleet time, and nothing else is on standard output", async () => {
  const dir = await logsWithTopics();
  const { stdout, stderr } = await seahop("replay", dir, "--export", "jsonl");
  const rows = stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));

  expect(rows).toHaveLength(
    entriesOf(dir).reduce((count, entry) => count + (entry.outputs ? entry.outputs.length + 1 : 0), 0),
  );
  expect(rows.map((row) => row.timeS)).toEqual(rows.map((row) => row.timeS).sort((a, b) => a - b));
  const delivered = rows.filter((row) => row.type === "delivered");
  expect(rows.flatMap((row) => row.request?.topic ?? [])).toEqual(TOPICS);
  expect(delivered[0]).toMatchObject({ node: 2, kind: "output", message: { payload: "12e4" } });
  expect(stderr).toContain("No mismatch");

  const part = await seahop("replay", dir, "--export", "jsonl", "--node", "2", "--from", "10", "--until", "200");
  const wanted = rows.filter((row) => row.node === 2 && row.timeS >= 10 && row.timeS <= 200);
  expect(part.stdout).toBe(wanted.map((row) => `${JSON.stringify(row)}\n`).join(""));
});

test("no CSV cell can run as a formula or break its row", async () => {
  const { stdout } = await seahop("replay", await logsWithTopics(), "--export", "csv");
  const rows = stdout
    .trimEnd()
    .split("\r\n")
    .map((line) =>
      [...`${line},`.matchAll(/(?:"((?:[^"]|"")*)"|([^,"]*)),/gy)].map(
        (match) => match[2] ?? match[1].replaceAll('""', '"'),
      ),
    );
  const [head] = rows;

  expect(new Set(rows.map((row) => row.length))).toEqual(new Set([13]));
  expect(rows.flat().filter((cell) => /(^|;)[\s"]*[=+\-@]|\p{Cc}/u.test(cell))).toEqual([]);
  const sends = rows.filter((row) => row[head.indexOf("type")] === "send");
  expect(sends.map((row) => row[head.indexOf("topic")])).toEqual([
    `'${TOPICS[0]}`,
    "'@SUM(1)",
    "' -1+1",
    "a;'=1+1",
    "two\\x0alines\\x1b[2J",
  ]);
  expect(sends[0][head.indexOf("hex")]).toBe("0x12e4");
});

test("the raw exports are the serial line's two directions, and decode reads the modem's", async () => {
  const dir = await logsWithTopics();
  const steps = entriesOf(join(dir, "node-2")).filter((entry) => entry.type === "step");
  const outputs = steps.flatMap((step) => step.outputs);
  for (const format of ["serial", "serial-out"])
    await seahop("replay", dir, "--export", format, "--node", "2", "--out", join(dir, format));

  expect(readFileSync(join(dir, "serial"))).toEqual(Buffer.concat(steps.flatMap(({ input }) => input.bytes ?? [])));
  expect(readFileSync(join(dir, "serial-out"))).toEqual(
    Buffer.concat(outputs.flatMap((output) => (output.type === "written" ? [output.bytes] : []))),
  );
  const decoded = await seahop("decode", "--modem", "nm3", join(dir, "serial"), "--json");
  expect(decoded.stdout.match(/^\{[^\n]*?"type":"frame"/gm)).toHaveLength(
    outputs.filter((output) => output.type === "received").length,
  );
});
