import { expect, test } from "vitest";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { suggest } from "../../src/text/suggest.js";

test("a slip gets a suggestion, and another vendor's name does not", () => {
  expect(["ahoy", "nm2", "seatrack", "whoi"].map((typed) => suggest(typed, MODEM_NAMES))).toEqual([
    "ahoi",
    "nm3",
    "seatrac",
    null,
  ]);
});
