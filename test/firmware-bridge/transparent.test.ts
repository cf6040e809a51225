import { expect, test } from "vitest";
import { wrap } from "../../firmware-bridge/transparent/framing.js";
import { counting } from "./support/pair.js";
import { bytes, parsed } from "./support/script.js";

const framed = (frame: Uint8Array) => Buffer.from(wrap(frame)).toString("latin1");

test("a frame bears the CRC-16/MODBUS check value, stuffed, between zeros", () => {
  expect(framed(bytes("123456789"))).toBe("\0\x0c123456789\x37\x4b\0");
});

test("every frame grows by five bytes and comes back as it was", async () => {
  for (let length = 1; length <= 250; length++) {
    for (const frame of [new Uint8Array(length), new Uint8Array(length).fill(255), counting(length, 200)]) {
      expect(framed(frame)).toHaveLength(length + 5);
      expect(await parsed("transparent", framed(frame))).toMatchObject([
        { bytes: Buffer.from(frame).toString("latin1") },
      ]);
    }
  }
});

test("any one flipped bit or lost byte loses that frame and no other", async () => {
  const good = framed(bytes("a\0b\0\0cdefg"));
  for (let at = 1; at < good.length - 1; at++) {
    const flips = [0, 1, 2, 3, 4, 5, 6, 7].map((bit) => String.fromCharCode(good.charCodeAt(at) ^ (1 << bit)));
    for (const wrong of ["", ...flips]) {
      const damaged = good.slice(0, at) + wrong + good.slice(at + 1);
      expect(await parsed("transparent", damaged, framed(bytes("next")))).toMatchObject([{ bytes: "next" }]);
    }
  }
});
