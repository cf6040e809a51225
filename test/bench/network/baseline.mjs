// What the targets are measured against. These figures stay fixed as the product improves.
// Times are mean delivery times in seconds, all with the frames, acks and routing of release 0.1.0.

export const BASELINE_SEEDS = 10;

/**
 * Seeds 1 to 5, on an earlier model of the same channel. `slots` is `--order fifo --access tdma` at the best slot of 1
 * to 4 full frames, and `released` is the default settings. The `slots` section measures tuned slots as they are now.
 */
export const SEA = {
  "singapore-light": { slotsS: 28.9, slotsAirtimeS: 647, releasedS: 28.3 },
  "singapore-busy": { slotsS: 96.5, slotsAirtimeS: 1150, releasedS: 84.7 },
  "haifa-light": { slotsS: 12.9, slotsAirtimeS: 321, releasedS: 13.6 },
  "haifa-busy": { slotsS: 24.7, slotsAirtimeS: 658, releasedS: 25.3 },
  "haifa-echoes": { slotsS: 19.8, slotsAirtimeS: 306, releasedS: 15.7 },
};

/** Default settings and seeds 1 to 10, unless noted. A seed decides the traffic, so other seeds compare less closely. */
export const RELEASED = {
  /** Routing airtime on grid-fading, seeds 1 to 3. */
  gridRoutingS: 976,
  diveS: 22.6,
  bundledS: {
    "two-hops": 38.5,
    demo: 8.6,
    "chain-light": 6.0,
    "chain-heavy": 21.2,
    "tree-burst": 94.6,
    "uneven-burst": 51.3,
    "relay-failure": 7.8,
    survey: 25.0,
    "out-of-range": 872.3,
    "grid-32": 6.3,
  },
  /** `slots` is `--order fifo --access tdma` in slots of four full frames. */
  crowdsS: {
    "5 hidden, steady": { slots: 19.3, defaults: 17.4 },
    "5 hidden, burst": { slots: 55.5, defaults: 86.7 },
    "8 in range, steady": { slots: 29.6, defaults: 26.2 },
    "8 in range, burst": { slots: 88.3, defaults: 126.9 },
  },
  /** In the order of `FILE_PATHS`. */
  filesS: {
    nm3: [199, 403, 1327],
    micromodem: [215, 486, 1531],
    evologics: [177, 379, 1160],
    seatrac: [1144, 2149, 7219],
    ahoi: [361, 629, 2441],
    transparent: [145, 301, 1033],
  },
};
