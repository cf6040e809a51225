/** Where a version of a row stands in the log. */
export interface RowPlace {
  at: number;
  bytes: number;
  earlier: RowPlace | null;
}

/** The places of the live rows, in file order. The node holds their contents. */
export class RowIndex {
  readonly places: Map<string, RowPlace> = new Map();
  /** What the log would take if it were rewritten now. */
  liveBytes = 0;

  put(key: string, at: number, bytes: number): void {
    const earlier = this.remove(key);
    this.places.set(key, { at, bytes, earlier });
    this.liveBytes += bytes;
  }

  remove(key: string): RowPlace | null {
    const place = this.places.get(key);
    if (place === undefined) return null;
    this.places.delete(key);
    this.liveBytes -= place.bytes;
    return place;
  }
}
