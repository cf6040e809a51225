const hi = Uint8Array.of(0x48, 0x69);
const HOUR = 31;
const header = {
  sequence: 0x1234,
  rank: 2,
  reliable: true,
  enveloped: false,
  life: 0,
  age: 6,
  ageIsLowerBound: false,
  countOffTime: false,
};

export const message = (fields) => ({
  type: "message",
  ...header,
  short: null,
  offset: null,
  last: true,
  lap: 0,
  data: hi,
  ...fields,
});

/** The records of each frame in the table of docs/frames.md. */
export const VECTORS = {
  direct: [message({ via: 1, source: 2, to: 1 })],
  "direct with a topic": [message({ via: 1, source: 2, to: 1, short: { topic: 2, newestOnly: true, cbor: false } })],
  "ack, relayed": [
    { type: "ack", to: 3, counter: 9, earlier: [1], digest: 7 },
    message({ via: 1, source: 3, to: 7, life: HOUR }),
  ],
  extended: [message({ via: 63, source: 2, to: 63, life: HOUR, rank: 0, reliable: false })],
  "lap, offset, age, backlog": [
    { type: "backlog" },
    message({ via: 1, source: 3, to: 1, life: HOUR, offset: 49, last: false, lap: 1, age: 260, ageIsLowerBound: true }),
  ],
  transfer: [
    { type: "transfer", ...header, via: 1, source: 2, to: 7, life: HOUR, totalBytes: 6000, fragmentBytes: 56 },
  ],
  bulk: [{ type: "bulk", via: 1, source: 2, sequence: 0x1234, index: 3, data: hi }],
  "long ack, wait": [
    { type: "ack", to: 3, counter: 9, earlier: [1, 2, 10], digest: 7 },
    { type: "wait", units: 20 },
  ],
  "hello, routes, seen": [
    {
      type: "hello",
      epoch: 0xbeef,
      topics: 0x0102,
      lonely: false,
      timed: true,
      complete: true,
      interval: 8,
      reports: [{ id: 1, delivery: 6, confirmed: true, counter: 3, hold: 100 }],
    },
    {
      type: "routes",
      digest: 0x42,
      reach: 0x11,
      partial: false,
      entries: [
        { to: 1, before: 2, tries: 1, travel: 34, detour: null },
        { to: 9, before: 4, tries: 2, travel: 30, detour: [3, 4] },
      ],
    },
    { type: "seen", nodes: [{ id: 9, age: 40 }] },
  ],
  "turns, refusal, resend": [
    {
      type: "turns",
      lead: 150,
      slots: [
        { id: 3, packets: 4 },
        { id: 4, packets: 1 },
      ],
    },
    { type: "refusal", inbox: true, queue: false, transfer: false },
    { type: "resend", to: 3, buckets: [{ index: 0, present: 0x12, digest: 0x99 }] },
  ],
};
