import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { InputError } from "../../../firmware-bridge/errors.js";
import { readProblem } from "../../../src/cli/schedule/read.js";
import { scratchDir } from "../../support/cli.js";

function read(name, content, options?) {
  const path = join(scratchDir(), name);
  writeFileSync(path, content);
  return readProblem(path, options);
}

const TIMES = [
  [54, 79, 16],
  [83, 3, 89],
];
const CAPTION = "number of jobs, number of machines, initial seed, upper bound and lower bound :";
const TAILLARD = `${CAPTION}\n   2   3   873654221   1278   1232\nprocessing times :\n 54 83\n 79  3\n 16 89\n`;

describe("the same times come from", () => {
  test.each([
    ["plain CSV", "a.csv", "54,79,16\n83,3,89"],
    ["a byte-order mark and CRLF", "a.csv", "\ufeff54,79,16\r\n83,3,89\r\n\r\n"],
    ["UTF-16 with tabs", "a.txt", Buffer.from("\ufeff54\t79\t16\r\n83\t3\t89\r\n", "utf16le")],
    ["semicolons and decimal commas", "a.csv", "54,0;79,00;16\n83;3,0;89\n"],
    ["spaces and decimal commas", "a.txt", "54,0 79,00 16\n83 3,0 89\n"],
    ["quoted decimal commas", "a.csv", '"54,0","79,00","16"\n"83","3,0","89"\n'],
    ["Excel's separator hint", "a.csv", "sep=;\n54;79;16\n83;3;89\n"],
    ["a header", "a.csv", "M1,M2,M3\n54,79,16\n83,3,89\n"],
    ["a title with a separator in it", "a.csv", "Dive 12, day 2\n54,79,16\n83,3,89\n"],
    ["titles, a header and units", "a.csv", "Dive;12;;\n;;;\njob;a;b;c\n;(s);(s);-\n1;54;79;16\n2;83;3;89\n"],
    ["names without a header", "a.csv", "#1,54,79,16\n#2,83,3,89\n"],
    ["numbered jobs and machines", "a.csv", "Job,1,2,3\n1,54,79,16\n2,83,3,89\n"],
    ["a data frame with its index", "a.csv", ",0,1,2\n0,54,79,16\n1,83,3,89\n"],
    ["a margin and trailing separators", "a.csv", ",54,79,16,\n,83,3,89,\n"],
    [
      "totals and remarks",
      "a.csv",
      "job,a,b,c,Total,note\nx,54,79,16,149,late\ny,83,3,89,175,\nTotal,137,82,105,324\n",
    ],
    ["comments", "a.csv", "# 2 jobs, 3 machines\n54, 79, 16\n83, 3, 89\n"],
    ["Taillard's own layout", "a.txt", TAILLARD],
    ["his layout without captions", "a", "2 3\n54 83\n79 3\n16 89\n"],
    ["the OR-Library's pairs", "a.txt", "instance one\n2 3\n0 54 1 79 2 16\n0 83 1 3 2 89\n"],
    ["pairs counted from 1", "a.txt", "2\t3\n1\t54\t2\t79\t3\t16\n1\t83\t2\t3\t3\t89\n"],
    ["sizes and a row for each job", "a.txt", "2 3\n54 79 16\n83 3 89\n"],
    ["JSON under any name", "a.txt", JSON.stringify({ durations: TIMES })],
    ["bare JSON rows", "a", JSON.stringify(TIMES, null, 2)],
    ["YAML", "a.yml", "durations:\n  - [54, 79, 16]\n  - [83, 3, 89]\n"],
  ])("%s", (_what, name, content) => {
    expect(read(name, content).durations).toEqual(TIMES);
  });
});

test("names are kept, and a dash skips a machine", () => {
  expect(read("a.csv", 'job,sender,relay\n"ctd, ""deep""",1.5,-\nphoto,0,2\n')).toEqual({
    durations: [
      [1.5, null],
      [0, 2],
    ],
    jobNames: ['ctd, "deep"', "photo"],
    machineNames: ["sender", "relay"],
    notes: [],
  });
});

test.each([
  ["a,b,c\n1,2,\n", "line 1 has more cells than the rows below it, and is taken as a title"],
  ["a,b,remark\n1,2,late\n", "column 3 holds no times, and is left out"],
  ["a,b,Sum\n1,2,3\n", "column 3 is a total, and is left out"],
])("what is left out of %j is noted", (content, note) => {
  expect(read("a.csv", content)).toMatchObject({ durations: [[1, 2]], notes: [note] });
});

test("a square of times after a line of sizes has a row for each machine", () => {
  expect(read("a.txt", "2 2\n1 2\n3 4\n").durations.flat()).toEqual([1, 3, 2, 4]);
});

test("pairs are recognised when a row of them is as long as a machine's row would be", () => {
  expect(read("a.txt", "4 2\n0 1 1 2\n0 3 1 4\n0 5 1 6\n0 7 1 8\n").durations.flat()).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
});

test("of several instances the first is read, with a note, unless another is chosen", () => {
  const two = TAILLARD + TAILLARD.replace(" 54", " 55");
  expect(read("a.txt", two)).toMatchObject({ durations: TIMES, notes: [expect.stringContaining("first of 2")] });
  expect(read("a.txt", two, { instance: 2 }).durations[0]).toEqual([55, 79, 16]);
  expect(() => read("a.txt", two, { instance: 3 })).toThrow("give --instance from 1 to 2");
});

test("thousands are told from decimals by other cells or by the option, and never guessed", () => {
  expect(read("a.csv", "1.250;2,5\n").durations).toEqual([[1250, 2.5]]);
  expect(read("a.csv", "1.250,2\n").durations).toEqual([[1.25, 2]]);
  expect(read("a.csv", "1,250;2\n", { decimal: "comma" }).durations).toEqual([[1.25, 2]]);
  expect(() => read("a.csv", "1,250;2\n")).toThrow(/line 1: column 1 is "1,250", which may mean 1250 or 1.25/);
});

test.each([
  ["a.csv", "1,2,3\n4,5\n6,7,8\n", /line 2: this row has 2 values where others have 3/],
  ["a.csv", "x,1\ny,4,5\nz,7,8\n", /line 1: this row has 2 values/],
  ["a.csv", "a,b\n\n1,2\n3,4,5\n", /line 4: this row has 3 values/],
  ["a.csv", "1,2\n3,-4\n", /line 2: column 2 is "-4", a negative time/],
  ["a.csv", "1,,2\n3,4,5\n", /line 1: column 2 is empty/],
  ["a.csv", "1O,2\n3,4\n", /line 1: column 1 is "1O"/],
  ["a.csv", "5 s,2\n3 s,4\n", /line 1: column 1 is "5 s"/],
  ["a.csv", "#DIV/0!,2\n3,4\n", /line 1: column 1 is "#DIV\/0!"/],
  ["a.csv", "1,5;2\n3.5;4\n", /line 2: column 1 is "3.5", but this file has a decimal comma/],
  ["a.csv", '1,2\n"3,4\n', /line 2: a quoted cell does not end/],
  ["a.csv", "a,b\n1,5,6\n2,7,8\n", /line 1: the header has 2 cells but the rows have 3/],
  ["a.csv", "a,b\n", /holds no times/],
  ["a.csv", "1\n".repeat(16_385), /16385 jobs on 1 machine; give at most 16384/],
  ["a.xlsx", "PK\x03\x04", /save a spreadsheet as CSV/],
  ["a.txt", TAILLARD.replace("79  3", "79"), /line 5: this row has 1 value, but the sizes on line 2 call for 2/],
  ["a.txt", TAILLARD.replace(" 16 89\n", ""), /line 2: 2 jobs on 3 machines need 3 rows of times, but 2 follow/],
  ["a.txt", `${TAILLARD}1 2\n`, /line 7: this row is one more than line 2 announces/],
  ["a.txt", "3 2\n0 1 1 2\n1 3 0 4\n0 5 1 6\n", /line 3: the machines are not in order/],
  ["a.yaml", "durations:\n- [1, 2]\n- [3]\n", /line 3: durations\[1\] has 1 time for 2 machines/],
  ["a.json", '{"durations": [[1, -1]]}', /durations\[0\]\[1\] is -1, a negative time/],
  ["a.json", '{"durations": [[1, 2]], "lags": [[1]]}', /lags\[0\] has 1 time for 2 machines/],
  ["a.json", '{"durations": [[1, 2]], "edge": []}', /did you mean edges/],
  ["a.json", '{"durations": [[1, 2]], "edges": [[1, 2]]}', /edges\[0\]\[1\] is 2; number the machines from 0 to 1/],
  [
    "a.yaml",
    "durations: [[1, 2, 3]]\nedges:\n- [1, 2]\n- [2, 1]\n- [0, 1]",
    /line 4: edges\[1\] closes the cycle 1 -> 2 -> 1/,
  ],
])("a mistake is named by place: %# in %s", (name, content, message) => {
  expect(() => read(name, content)).toThrow(message);
});

test("any text gives a full table of times or an input error", () => {
  const pieces = ["1", "2", "0", "3.5", ",", ";", " ", "\t", "\n", "\n", '"', "-", "job", "total", "#", "x"];
  const path = join(scratchDir(), "a.txt");
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 24, size: "max" }), (parts) => {
      writeFileSync(path, parts.join(""));
      let durations = [[0]];
      try {
        durations = readProblem(path).durations;
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
      expect(new Set(durations.map((row) => row.length)).size).toBe(1);
      expect(durations.flat().every((time) => time === null || time >= 0)).toBe(true);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

describe("names that are not plain UTF-8", () => {
  const csv = (...names) =>
    Buffer.concat([Buffer.from("job,a,b"), ...names.flatMap((name) => [Buffer.from("\n"), name, Buffer.from(",1,2")])]);
  const bytes = (text) => Buffer.from(text, "latin1");

  test("one stray byte spoils only its own letter, and its line is named", () => {
    const { jobNames, notes } = read("a.csv", csv(Buffer.from("Größe"), bytes("caf\xe9")));
    expect([jobNames, notes]).toEqual([["Größe", "caf\ufffd"], [expect.stringMatching(/^line 3 .* not valid UTF-8/)]]);
  });

  test("Western names are read as Windows-1252, with a note", () => {
    const { jobNames, notes } = read("a.csv", csv(bytes("Gr\xf6\xdfe"), bytes("\x8akoda \x80")));
    expect([jobNames, notes]).toEqual([["Größe", "Škoda €"], [expect.stringContaining("read as Windows-1252")]]);
  });

  test.each([
    ["windows-1251", "c7ee ede4", "Зонд"],
    ["gbk", "c9f9 c4c5", "声呐"],
    ["shift_jis", "835c 8369 815b", "ソナー"],
  ])("%s is refused with the cure, and read when named", (encoding, hex, name) => {
    const file = csv(Buffer.from(hex.replaceAll(" ", ""), "hex"), bytes("x"));
    expect(() => read("a.csv", file)).toThrow(/line 2: this is not UTF-8; .*--encoding/);
    expect(read("a.csv", file, { encoding })).toMatchObject({ jobNames: [name, "x"], notes: [] });
  });

  test("a comment in another code page does no harm", () => {
    expect(read("a.csv", bytes("# \xc7\xee\xed\xe4\n54,79,16\n83,3,89"))).toMatchObject({
      durations: TIMES,
      notes: [],
    });
  });
});
