import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import type { ParserModule } from "../../firmware-bridge/core/parser.js";
import { loadParser, MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { counting, readyPair, type Setup } from "./support/pair.js";

const SETUPS: Setup[] = [
  ...MODEM_NAMES.map((modem) => ({ modem })),
  { modem: "micromodem", settings: { fdp: true }, firmware: { fdpReport: "both" } },
  { modem: "evologics", firmware: { interpreter: "NET", usbl: true } },
];

/** The longest message of any of them is the NM3's dump of samples. */
const MAX_HELD_BYTES = 8300;
const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 20_240_215), numRuns: Number(process.env.FUZZ_RUNS ?? 300) };
const MARK = Buffer.from("the frame that follows");

describe.each(SETUPS.map((setup) => [JSON.stringify(setup), setup] as const))("%s", (_, setup) => {
  let module: ParserModule;
  /** What an emulator prints during set-up, a send, a ping and a reception. */
  const printed: Uint8Array[] = [];
  let marked: Buffer;

  beforeAll(async () => {
    module = await loadParser(setup.modem);
    const pair = await readyPair(setup);
    pair.a.input = (bytes) => {
      printed.push(bytes);
      pair.a.modem.receive(bytes);
    };
    pair.a.connect();
    await pair.carry(pair.a, pair.b, [counting(30)]);
    if (pair.a.modem.ping) await pair.ping(pair.a, 2);
    await pair.carry(pair.b, pair.a, [counting(30, 0)]);
    const before = printed.length;
    await pair.carry(pair.b, pair.a, [MARK]);
    marked = Buffer.concat(printed.slice(before));
  });

  /** Real messages, whole, cut and altered, among random bytes. */
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 40 }),
    fc.nat().map((index) => printed[index % printed.length]),
    fc.tuple(fc.nat(), fc.nat(), fc.nat(255), fc.nat(3)).map(([index, place, value, change]) => {
      const whole = Buffer.from(printed[index % printed.length]);
      const at = place % whole.length;
      if (change < 2) return change === 0 ? whole.subarray(0, at) : whole.subarray(at);
      return whole.fill(change === 2 ? value : 48 + (value % 10), at, at + 1);
    }),
  );
  const stream = fc.array(piece, { maxLength: 12, size: "max" }).map((pieces) => Buffer.concat(pieces));

  function read(input: Uint8Array, sizes: number[]) {
    const found = { messages: [] as { type: string; bytes?: Uint8Array }[], noiseBytes: 0, mostHeld: 0 };
    const parser = module.createParser({
      message: (message) => found.messages.push(message),
      noise: (bytes) => {
        found.noiseBytes += bytes.length;
      },
    });
    for (let at = 0, turn = 0; at < input.length; at += sizes[turn++ % sizes.length]) {
      parser.push(input.subarray(at, at + sizes[turn % sizes.length]));
      found.mostHeld = Math.max(found.mostHeld, parser.heldBytes);
    }
    parser.flush();
    expect(parser.heldBytes).toBe(0);
    return found;
  }

  test("the parser gives the same messages however the input is cut", () => {
    const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
    const property = fc.property(stream, sizes, (input, cuts) => {
      const [whole, cut] = [read(input, [input.length]), read(input, cuts)];
      expect([cut.messages, cut.noiseBytes]).toEqual([whole.messages, whole.noiseBytes]);
    });
    fc.assert(property, RUNS);
  });

  test("the parser finds its place again after any damage", () => {
    // Without a checksum, a cut message can take the start of the next as its own end, so that one may be lost too.
    const property = fc.property(stream, (input) => {
      const last = read(Buffer.concat([input, marked, marked, marked]), [64]).messages.findLast(({ bytes }) => bytes);
      expect(Buffer.from(last?.bytes ?? [])).toEqual(MARK);
    });
    fc.assert(property, RUNS);
  });

  test("the parser holds a bounded amount, whatever never ends", () => {
    const property = fc.property(piece, fc.constantFrom(..."0A$#+, \0\x10"), (start, filler) => {
      const input = Buffer.concat([start, Buffer.alloc(20_000, filler, "latin1")]);
      expect(read(input, [1000]).mostHeld).toBeLessThan(MAX_HELD_BYTES);
    });
    fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns / 10 });
  });

  test("the driver answers each transmit once, and works again afterwards, whatever it is fed", async () => {
    const steps = fc.array(fc.tuple(stream, fc.nat(1500)), { maxLength: 5 });
    const property = fc.asyncProperty(steps, async (inputs) => {
      const pair = await readyPair(setup);
      const { a, b } = pair;
      a.modem.transmit([counting(12)]);
      for (const [input, pauseMs] of inputs) {
        a.modem.receive(input);
        await pair.wait(pauseMs);
      }
      await pair.wait(60_000);
      expect(a.of("sent", "refused", "down").map(({ type }) => type)).toEqual([expect.stringMatching(/sent|refused/)]);
      // A Micro-Modem that was given frames it had not asked for sends those first.
      for (let left = 20; left > 0 && (await pair.transmit(a, [counting(12)])).type !== "sent"; ) left--;
      await pair.wait(5000);
      await pair.carry(a, b, [MARK]);
      await pair.carry(b, a, [MARK]);
    });
    await fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns / 5 });
  });
});
