/** Filters are MQTT's: levels are split by `/`, `+` stands for one level, and a last `#` for any number of them. */
export function isFilter(filter: string): boolean {
  const levels = filter.split("/");
  const fits = (level: string, at: number): boolean =>
    level === "+" || (level === "#" && at === levels.length - 1) || !/[+#\0]/.test(level);
  return levels.every(fits);
}

export const FILTER_RULE = "`+` must be a whole level, and `#` the whole last level";

/** A message without a topic matches `#` and the empty filter. */
export function matches(filter: string, topic: string | null): boolean {
  if (topic === null) return filter === "#" || filter === "";
  const [wanted, levels] = [filter.split("/"), topic.split("/")];
  for (const [at, level] of wanted.entries()) {
    if (level === "#") return true;
    if (at >= levels.length || (level !== "+" && level !== levels[at])) return false;
  }
  return wanted.length === levels.length;
}

/** Whether some topic matches both filters. */
export function overlap(first: string, second: string): boolean {
  const [a, b] = [first.split("/"), second.split("/")];
  for (let at = 0; at < Math.max(a.length, b.length); at++) {
    if (a[at] === "#" || b[at] === "#") return true;
    if (at >= a.length || at >= b.length || (a[at] !== b[at] && a[at] !== "+" && b[at] !== "+")) return false;
  }
  return true;
}
