import { crc32 } from "node:zlib";
import { SEAL_KEY } from "./old-store.js";
import { CHECKSUM_BYTES, Layout, META_MAGIC, NODE_HEADER_BYTES, PAGE } from "./pages.js";

const DATA_VERSION = 2;
const INTEGER_KEYS = 8;
const ROOT = 2;

/**
 * The smallest LMDB file whose seal names `version`. Release 0.1.0 refuses a store that holds it and leaves it
 * untouched. Without it, 0.1.0 would take the store for damaged and start empty.
 */
export function versionMarker(version: number): Buffer {
  const layout = new Layout(["arm", "ia32"].includes(process.arch) ? 4 : 8, 4096);
  const { wordBytes, pageBytes, flagsAt, headerBytes, freeTreeAt, rowTreeAt, lastPageAt } = layout;
  const file = Buffer.alloc((ROOT + 1) * pageBytes);
  const pages = [0, 1, ROOT].map((number: number): Buffer => {
    const page = file.subarray(number * pageBytes, (number + 1) * pageBytes);
    page.writeUInt32LE(number);
    page.writeUInt16LE(number === ROOT ? PAGE.leaf : PAGE.meta, flagsAt);
    return page;
  });
  for (const [transaction, meta] of pages.slice(0, ROOT).entries()) {
    meta.writeUInt32LE(META_MAGIC, headerBytes);
    meta.writeUInt32LE(DATA_VERSION, headerBytes + 4);
    meta.writeUInt32LE(file.length, freeTreeAt - wordBytes);
    meta.writeUInt32LE(pageBytes, freeTreeAt);
    meta.writeUInt16LE(INTEGER_KEYS, freeTreeAt + 4);
    // No free pages; and for the rows a depth of one, one leaf and one entry.
    meta.fill(0xff, rowTreeAt - wordBytes, rowTreeAt);
    for (const at of [6, 8 + wordBytes, 8 + 3 * wordBytes]) meta.writeUInt16LE(1, rowTreeAt + at);
    meta.writeUInt32LE(ROOT, lastPageAt - wordBytes);
    meta.writeUInt32LE(ROOT, lastPageAt);
    meta.writeUInt32LE(transaction, lastPageAt + wordBytes);
  }
  const leaf = pages[ROOT];
  const seal = JSON.stringify({ layout: version, version: 1, rows: 0, bytes: 0, sum: 0 });
  const valueAt = NODE_HEADER_BYTES + SEAL_KEY.length;
  const nodeAt = (pageBytes - valueAt - CHECKSUM_BYTES - seal.length) & ~1;
  leaf.writeUInt32LE(1, wordBytes);
  // The bounds of the free space, and the place of the one node.
  for (const [n, value] of [2, nodeAt - headerBytes, nodeAt - headerBytes].entries()) {
    leaf.writeUInt16LE(value, flagsAt + 2 + 2 * n);
  }
  leaf.writeUInt32LE(CHECKSUM_BYTES + seal.length, nodeAt);
  leaf.writeUInt16LE(SEAL_KEY.length, nodeAt + 6);
  leaf.write(SEAL_KEY, nodeAt + NODE_HEADER_BYTES);
  leaf.writeUInt32LE(crc32(SEAL_KEY + seal), nodeAt + valueAt);
  leaf.write(seal, nodeAt + valueAt + CHECKSUM_BYTES);
  return file;
}
