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
