interface Entry {
  /** Messages of one series, such as one vehicle's positions, have the same. */
  series: string;
  isValue: boolean;
}

/** The latest messages. When it is full the longest series gives way, so steady reports never push out a rare message. */
export class History<Item extends Entry> {
  private readonly items: Item[] = [];
  private readonly lengths: Map<string, number> = new Map();

  constructor(private readonly capacity: number) {}

  add(item: Item): void {
    this.items.push(item);
    this.lengths.set(item.series, (this.lengths.get(item.series) ?? 0) + 1);
    if (this.items.length <= this.capacity) return;
    const longest = Math.max(...this.lengths.values());
    const oldest = this.items.findIndex(({ series }) => this.lengths.get(series) === longest);
    const [{ series }] = this.items.splice(oldest, 1);
    if (longest === 1) this.lengths.delete(series);
    else this.lengths.set(series, longest - 1);
  }

  /** Newest first. */
  list(): (Item & { outdated: boolean })[] {
    const seen = new Set<string>();
    return this.items.toReversed().map((item) => {
      const outdated = item.isValue && seen.has(item.series);
      seen.add(item.series);
      return { ...item, outdated };
    });
  }
}
