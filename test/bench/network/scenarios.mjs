// Networks that suit fixed slots better than any reference scenario does: many busy senders around one receiver.
const around = (count, radiusM) => [
  { id: 1, at: [0, 0, 5] },
  ...Array.from({ length: count }, (_, at) => {
    const angle = (2 * Math.PI * at) / count;
    return { id: at + 2, at: [radiusM * Math.cos(angle), radiusM * Math.sin(angle), 30] };
  }),
];

function crowd(count, radiusM, durationS, rate) {
  const nodes = around(count, radiusM);
  const traffic = [{ from: nodes.slice(1).map(({ id }) => id), to: 1, startS: 900, bytes: [8, 50], ...rate }];
  return { modem: "nm3", rangeM: 1200, loss: 0.1, durationS, nodes, traffic };
}

export const CROWDS = {
  "5 hidden, steady": crowd(5, 1100, 4500, { everyS: 18 }),
  "5 hidden, burst": crowd(5, 1100, 1000, { count: 20 }),
  "8 in range, steady": crowd(8, 500, 4500, { everyS: 25 }),
  "8 in range, burst": crowd(8, 500, 1000, { count: 20 }),
};

const line = (hops) => Array.from({ length: hops + 1 }, (_, at) => ({ id: at + 1, at: [1000 * at, 0, 30] }));

export const FILE_BYTES = 6000;
export const FILE_PATHS = [
  { name: "one clean hop", hops: 1, loss: 0 },
  { name: "one hop, 20 % loss", hops: 1, loss: 0.2 },
  { name: "three hops, 20 % loss", hops: 3, loss: 0.2 },
];

/** One file along a line of 1 km hops, once routes have formed. */
export function fileTransfer(modem, { hops, loss }) {
  const traffic = [{ from: hops + 1, to: 1, startS: 900, count: 1, bytes: FILE_BYTES, ttlS: 86_400 }];
  return { modem, rangeM: 1200, loss, durationS: 901, nodes: line(hops), traffic };
}

/** The last node of a line reports every minute for two hours, and hears nothing from `deafAtS` on. */
function deaf(hops, deafAtS) {
  const traffic = [{ from: hops + 1, to: 1, startS: 900, periodS: 60, bytes: 24 }];
  const events = [{ atS: deafAtS, link: { from: hops, to: hops + 1, loss: 1 } }];
  return { modem: "nm3", rangeM: 1200, loss: 0.1, durationS: 8099, nodes: line(hops), traffic, events };
}

export const DEAF = {
  "one hop, deaf from launch": deaf(1, 0),
  "one hop, deaf once routes have formed": deaf(1, 890),
  "by a relay, deaf from launch": deaf(2, 0),
  "by a relay, deaf once routes have formed": deaf(2, 890),
};
