const [LEFT, WIDTH, TOP, ROW, BAR] = [110, 520, 44, 40, 13];
const SERIES = [
  ["tuned fixed slots", "#9aa5b1"],
  ["seahop, default settings", "#0b4f86"],
];

/** Bars of each stack's delivery time as a share of that of tuned slots. Rows are [name, ...both times in s]. */
export function chart(rows) {
  const text = (x, y, content) => `<text x="${x}" y="${y}">${content}</text>`;
  const rect = (x, y, width, fill) =>
    `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${BAR}" fill="${fill}"/>`;
  const legend = SERIES.flatMap(([name, fill], at) => [
    rect(LEFT + at * 200, 12, BAR, fill),
    text(LEFT + 18 + at * 200, 23, name),
  ]);
  const bars = rows.flatMap(([name, ...timesS], row) => [
    text(8, TOP + row * ROW + 18, name),
    ...timesS.flatMap((seconds, at) => {
      const [y, width] = [TOP + row * ROW + at * (BAR + 1), (WIDTH * seconds) / timesS[0]];
      return [
        rect(LEFT, y, width, SERIES[at][1]),
        text(Math.round(LEFT + width + 5), y + 11, `${seconds.toFixed(1)} s`),
      ];
    }),
  ]);
  const size = `width="${LEFT + WIDTH + 110}" height="${TOP + rows.length * ROW}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="#1f2933">`,
    "<title>Mean delivery time on simulated sea links, against tuned fixed slots</title>",
    `<rect ${size} fill="#fff"/>`,
    ...legend,
    ...bars,
    "</svg>\n",
  ].join("\n");
}
