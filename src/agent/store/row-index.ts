/** Where a version of a row stands in the log. */
export interface RowPlace {
  at: number;
  bytes: number;
  earlier: RowPlace | null;
}

/** The places of the live rows. The node holds their contents. */
export class RowIndex {
  readonly places: Map<string, RowPlace> = new Map();
  /** What the log would take if it were rewritten now. */
  liveBytes = 0;

  put(key: string, at: number, bytes: number): void {
    // To delete and set one key again and again, as for the clock's row, is slow in a large Map.
    const earlier = this.places.get(key) ?? null;
    this.places.set(key, { at, bytes, earlier });
    this.liveBytes += bytes - (earlier?.bytes ?? 0);
  }

  inFileOrder(): [string, RowPlace][] {
    return [...this.places].sort((a, b) => a[1].at - b[1].at);
  }

  remove(key: string): RowPlace | null {
    const place = this.places.get(key);
    if (place === undefined) return null;
    this.places.delete(key);
    this.liveBytes -= place.bytes;
    return place;
  }
}
