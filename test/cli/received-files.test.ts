import { readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { MessageTypes } from "../../src/agent/message-types.js";
import { saveMessage } from "../../src/cli/agent/received-files.js";
import { scratchDir } from "../support/cli.js";

function message(topic, payload, format = "bytes") {
  return { id: "2-1-7", payload, ...new MessageTypes().content({ topic, payload, format }, 0) };
}

const TEXT = Buffer.from("hello");

test.each([
  [null, Buffer.from("ffd8ffe000", "hex"), "2-1-7.jpg"],
  ["../../.ssh/authorized_keys", TEXT, "2-1-7-_ssh_authorized_keys.txt"],
  ["/etc/cron.d/x", Buffer.from([0, 255]), "2-1-7-_etc_cron_d_x.bin"],
  ["casts/leg 4.csv", TEXT, "2-1-7-casts_leg_4.csv"],
  ["$(reboot)\u202e.sh", TEXT, "2-1-7-_reboot_sh.txt"],
])("the topic %j gives a safe name", (topic, payload, name) => {
  const directory = scratchDir();
  expect(saveMessage(directory, message(topic, payload))).toBe(join(directory, name));
  expect(readdirSync(directory)).toEqual([name]);
  expect(readFileSync(join(directory, name))).toEqual(payload);
});

test("a value is saved as JSON", () => {
  const path = saveMessage(scratchDir(), message("nav", Buffer.from("a1616101", "hex"), "cbor"));
  expect([basename(path), readFileSync(path, "utf8")]).toEqual(["2-1-7-nav.json", '{"a":1}\n']);
});

test("no file is replaced, no link is followed, and the same message is saved once", () => {
  const directory = scratchDir();
  writeFileSync(join(directory, "2-1-7.txt"), "older");
  symlinkSync(join(directory, "elsewhere"), join(directory, "2-1-7-2.txt"));
  for (const _time of [1, 2]) expect(basename(saveMessage(directory, message(null, TEXT)))).toBe("2-1-7-3.txt");
  expect(readdirSync(directory).sort()).toEqual(["2-1-7-2.txt", "2-1-7-3.txt", "2-1-7.txt"]);
  expect(readFileSync(join(directory, "2-1-7.txt"), "utf8")).toBe("older");
});
