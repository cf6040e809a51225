/** 32-bit FNV-1a with a final mix, so that any few of its bits serve as a short check. Not for security. */
export function hash32(values: Iterable<number>, salt = 0): number {
  let hash = 0x811c9dc5 ^ salt;
  for (const value of values) hash = Math.imul(hash ^ value, 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return (hash ^ (hash >>> 13)) >>> 0;
}
