import { expect, test } from "vitest";
import { Log } from "../../src/agent/log.js";

function capture(level) {
  const lines = [];
  return { lines, log: new Log((_level, text) => lines.push(text), level) };
}

test("a flood of one kind is cut short, ends on its latest line, and does not silence other kinds", () => {
  const { lines, log } = capture("info");
  for (let n = 1; n <= 1000; n++) log.write("warning", "flood", `fault ${n}`);
  log.write("info", "other", "news");
  log.flush();
  expect(lines.slice(9)).toEqual(["fault 10", "news", "fault 1000 (after 989 more of this kind)"]);
});

test("text from outside cannot start a line or steer a terminal", () => {
  const { lines, log } = capture("warning");
  log.write("info", "a", "below the level");
  log.write("warning", "a", "x\n<3>forged\x1b[2J");
  expect(lines).toEqual(["x\\x0a<3>forged\\x1b[2J"]);
});
