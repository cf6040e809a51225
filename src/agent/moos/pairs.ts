/** Splits MOOS-IvP's `key=value,key=value`. A comma inside quotes or braces belongs to the value. */
export function splitPairs(text: string): [key: string, value: string][] {
  const pieces = [""];
  let [quoted, depth] = [false, 0];
  for (const character of text) {
    if (character === '"') quoted = !quoted;
    else if (!quoted && character === "{") depth++;
    else if (!quoted && character === "}" && depth > 0) depth--;
    if (character === "," && !quoted && depth === 0) pieces.push("");
    else pieces[pieces.length - 1] += character;
  }
  return pieces
    .filter((piece) => piece.includes("="))
    .map((piece) => [piece.slice(0, piece.indexOf("=")).trim(), piece.slice(piece.indexOf("=") + 1).trim()]);
}

export function joinPairs(pairs: Iterable<[string, string | number]>): string {
  return [...pairs].map(([key, value]) => `${key}=${value}`).join(",");
}

/** Undefined unless the text is one finite number. */
export function numberIn(text: string | undefined): number | undefined {
  return text?.trim() && Number.isFinite(Number(text)) ? Number(text) : undefined;
}
