/** Time on a serial line with one start bit and eight data bits. */
export function serialMs(bytes: number, baud: number, stopBits: 1 | 2 = 1): number {
  return (bytes * (9 + stopBits) * 1000) / baud;
}

/** The address, from 1 to `highest`, of a node on a modem that has fewer addresses than the network. */
export function foldAddress(id: number, highest: number): number {
  return ((id - 1) % highest) + 1;
}
