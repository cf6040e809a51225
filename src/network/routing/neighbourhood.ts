// All that routing and channel access know of each other.

/** What routing knows that channel access needs. */
export interface Neighbourhood {
  /** This node and all to which it has a route. */
  fleetSize(): number;
  /** The nodes that it has a working link with, and all that it hears. */
  upNeighbours(): number[];
  heardNeighbours(): number[];
  hears(id: number): boolean;
  /** Several sessions in a row have had no answer, and nothing at all has been heard meanwhile. */
  hearsNothing(): boolean;
  /** The nodes that a neighbour reaches directly, in order of id. */
  neighboursOf(id: number): number[];
  /** Measured, or else the worst expected. */
  travelMs(id: number): number;
  longestTravelMs(): number;
  /** From a neighbour to one of its own; null if it has not said. */
  travelBetweenMs(neighbour: number, to: number): number | null;
  /** The share of frames lost on the way to a neighbour, and from it. */
  lossTo(id: number): number;
  lossFrom(id: number): number;
  /** How long a neighbour is deaf after sending. */
  replyDelayMs(id: number): number;
  /** The longest that an answer from any neighbour can take to begin: its round trip, or its deafness. */
  longestReplyGapMs(): number;
}

/** How the channel is shared, as far as routing cares. */
export interface Pace {
  /** The time that one more transmission adds to a delivery. */
  tryMs: number;
  /** The length of the tdma cycle; 0 under adaptive access. */
  cycleMs: number;
}
