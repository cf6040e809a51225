import { crc32, deflateSync } from "node:zlib";

const [WIDTH, HEIGHT] = [120, 80];
const SHADES = 16;

function chunk(type: string, data: Uint8Array): Buffer {
  const body = Buffer.concat([Buffer.from(type), data]);
  const framed = Buffer.alloc(body.length + 8);
  framed.writeUInt32BE(data.length);
  body.copy(framed, 4);
  framed.writeUInt32BE(crc32(body), body.length + 4);
  return framed;
}

/** Sand ripples, and a hull with its shadow, from 0 to 1. */
function echo(x: number, y: number, turn: number): number {
  const [east, north] = [x - WIDTH / 2, y - HEIGHT / 2];
  const [along, across] = [
    east * Math.cos(turn) + north * Math.sin(turn),
    north * Math.cos(turn) - east * Math.sin(turn),
  ];
  const beam = 8 * Math.sqrt(Math.max(0, 1 - (along / 36) ** 2));
  if (Math.abs(across) < beam) return Math.abs(across) > beam - 2 || Math.sin(along) > 0.6 ? 1 : 0.65;
  if (across > 0 && across < 2.6 * beam) return 0.03;
  return 0.36 + 0.14 * Math.sin(y / 1.7 + 2 * Math.sin(x / 9 + y / 13)) - y / 600;
}

/** An invented sonar picture of a wreck, as a PNG of about 3 kB. Each `number` gives another view. */
export function sonarPicture(number: number): Uint8Array {
  const speckle = (x: number, y: number): number => 1 + 0.2 * Math.sin((x * 7 + y * 13) ** 2);
  const shade = (x: number, y: number): number =>
    Math.min(SHADES - 1, Math.round(echo(x, y, number - 0.4) * speckle(x, y) * (SHADES - 1)));
  const rows = Array.from({ length: HEIGHT }, (_, y) => [
    0,
    ...Array.from({ length: WIDTH / 2 }, (_, pair) => shade(2 * pair, y) * SHADES + shade(2 * pair + 1, y)),
  ]);
  const palette = Array.from({ length: SHADES }, (_, level) => [level * 17, level * 13, level * level * 0.6]);
  return Buffer.concat([
    Buffer.from("89504e470d0a1a0a", "hex"),
    // Four bits for each pixel, which index the palette.
    chunk("IHDR", Uint8Array.of(0, 0, 0, WIDTH, 0, 0, 0, HEIGHT, 4, 3, 0, 0, 0)),
    chunk("PLTE", Uint8Array.from(palette.flat())),
    chunk("IDAT", deflateSync(Uint8Array.from(rows.flat()))),
    chunk("IEND", new Uint8Array()),
  ]);
}
