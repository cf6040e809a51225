export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
export const worst = (values) => values.reduce((most, value) => Math.max(most, value));
export const excess = (total, reference) => 100 * (total / reference - 1);

export function cpuMs(action) {
  const before = process.cpuUsage();
  action();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

export function printTable(title, header, rows) {
  const lines = [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`## ${title}\n\n${lines.join("\n")}\n`);
}

/** Prints one line for a target, and makes the benchmark exit 1 if it was missed. */
export function judge(met, text) {
  console.log(`${met ? "met" : "MISSED"}: ${text}`);
  if (!met) process.exitCode = 1;
}
