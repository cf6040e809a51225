import { expect, test } from "vitest";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { chain, converge, send, textsAt } from "../support/fleets.js";
import { MISCHIEF } from "./support/mischief.js";

const CASES = MODEM_NAMES.flatMap((modem) => MISCHIEF[modem].map((mischief) => ({ modem, ...mischief })));

test.each(CASES)("a node on $modem that was $name exchanges messages within two minutes", async (mischief) => {
  const fleet = await chain(2, { modem: mischief.modem });
  const { modem } = fleet.node(1);
  const type = (texts: string[]) => {
    for (const text of texts) {
      modem.write(Buffer.from(text, "latin1"));
      fleet.runFor(0.3);
    }
  };
  converge(fleet);
  fleet.runFor(600);
  type(mischief.commands);
  if (mischief.named) {
    fleet.runFor(300);
    if (mischief.undo) type(mischief.undo);
    else modem.inject({ kind: "reboot" });
  }
  send(fleet, 1, 2, "out");
  send(fleet, 2, 1, "in");
  fleet.runFor(120);
  expect([textsAt(fleet, 2), textsAt(fleet, 1)]).toEqual([["out"], ["in"]]);
});
