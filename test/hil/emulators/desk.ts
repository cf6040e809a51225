import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type ModemsOptions, virtualModems } from "../../../hil/modems.js";
import { terminal } from "../../support/modems.js";

const CAPTURES = join(import.meta.dirname, "../../../../shared/captures");
export const noCaptures = !existsSync(CAPTURES);
export const capture = (name: string) => readFileSync(join(CAPTURES, name), "latin1");

/** Three modems 300 m (200 ms) apart, each with a terminal. `ask` types, waits and returns what was printed. */
export function desk(options: ModemsOptions) {
  const modems = virtualModems({ nodes: 3, ...options });
  const [a, b, c] = modems.all.map((modem) => {
    const { type, take } = terminal(modem);
    const ask = (text: string, waitMs = 100) => {
      type(text);
      modems.clock.advanceBy(waitMs);
      return take();
    };
    return { type, take, ask, modem };
  });
  return { ...modems, a, b, c, counts: modems.channel.counts };
}
