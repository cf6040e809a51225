// All that routing and channel access know of each other.

/** What routing knows that channel access needs. */
export interface Neighbourhood {
  neighbourCount(): number;
  /** Travel time over this node's longest working link, and over the longest hop of any route. */
  longestTravelMs(): number;
  longestHopMs(): number;
  /** This node and all to which it has a route, in order of id. */
  members(): number[];
  nextHop(to: number): number | undefined;
}

/** How the channel is shared, as far as routing cares. */
export interface Pace {
  /** The time that one more transmission adds to a delivery. */
  tryMs: number;
  /** The length of the tdma cycle; 0 under adaptive access. */
  cycleMs: number;
}
