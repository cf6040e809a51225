import { crc32 } from "node:zlib";

// One change to one row. Numbers are little-endian.
//
//   0  salt (4)         the same throughout a file and random, so that no payload can pass for a record
//   4  deleted (2)      zero; overwritten once the row is deleted, and so outside the checksum
//   6  checksum (4)     CRC-32 of all that follows, started from the record's place in the file
//  10  flags (1)
//  11  number (4)       counts the file's records, so that lost ones can be counted
//  15  key bytes (2)
//  17  body bytes (4)
//  21  key, body

export const HEADER_BYTES = 21;
export const DELETED_AT = 4;
export const DELETED_MARK: Buffer = Buffer.of(0xde, 0xad);
const CHECKED_FROM = 10;

export const OPENS_COMMIT = 1;
export const CLOSES_COMMIT = 2;
const DELETES = 4;

/** A body of `undefined` deletes the key. */
export type Change = readonly [key: string, body: Uint8Array | undefined];

export interface RecordPlace {
  salt: number;
  at: number;
}

export interface LogRecord {
  key: string;
  /** Undefined for a deletion, and for a row that was deleted later. */
  body: Uint8Array | undefined;
  flags: number;
  number: number;
  bytes: number;
  checksum: number;
}

export function encodeRecord([key, body]: Change, { salt, at }: RecordPlace, number: number, flags: number): Buffer {
  const keyBytes = Buffer.byteLength(key);
  const record = Buffer.allocUnsafe(HEADER_BYTES + keyBytes + (body?.length ?? 0));
  record.writeUInt32LE(salt, 0);
  record.writeUInt16LE(0, DELETED_AT);
  record.writeUInt8(flags | (body === undefined ? DELETES : 0), 10);
  record.writeUInt32LE(number, 11);
  record.writeUInt16LE(keyBytes, 15);
  record.writeUInt32LE(body?.length ?? 0, 17);
  record.write(key, HEADER_BYTES);
  if (body !== undefined) record.set(body, HEADER_BYTES + keyBytes);
  record.writeUInt32LE(crc32(record.subarray(CHECKED_FROM), at >>> 0), 6);
  return record;
}

/** The length of the record that this header announces, or 0 if it is not a header. */
export function announcedBytes(header: Buffer, salt: number): number {
  if (header.length < HEADER_BYTES || header.readUInt32LE(0) !== salt) return 0;
  return HEADER_BYTES + header.readUInt16LE(15) + header.readUInt32LE(17);
}

/** Null if the checksum fails. The body is a view of `record`. */
export function decodeRecord(record: Buffer, at: number): LogRecord | null {
  const checksum = record.readUInt32LE(6);
  if (checksum !== crc32(record.subarray(CHECKED_FROM), at >>> 0)) return null;
  const flags = record[10];
  const bodyAt = HEADER_BYTES + record.readUInt16LE(15);
  const deleted = (flags & DELETES) !== 0 || record.readUInt16LE(DELETED_AT) === DELETED_MARK.readUInt16LE();
  return {
    key: record.toString("utf8", HEADER_BYTES, bodyAt),
    body: deleted ? undefined : new Uint8Array(record.buffer, record.byteOffset + bodyAt, record.length - bodyAt),
    flags,
    number: record.readUInt32LE(11),
    bytes: record.length,
    checksum,
  };
}
