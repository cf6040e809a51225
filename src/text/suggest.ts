/** Edits between two words, where swapping neighbouring letters counts as one. */
function distance(a: string, b: string): number {
  const rows = Array.from({ length: a.length + 1 }, (_row, i) => Array.from({ length: b.length + 1 }, (_, j) => i + j));
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      rows[i][j] = Math.min(
        rows[i - 1][j] + 1,
        rows[i][j - 1] + 1,
        rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? rows[i - 2][j - 2] + 1 : Number.POSITIVE_INFINITY,
      );
    }
  }
  return rows[a.length][b.length];
}

function plain(word: string): string {
  return word.toLowerCase().replace(/[-_\s]/g, "");
}

/** The known word that `typed` was most likely meant to be, or null if none is close. */
export function suggest(typed: string, known: readonly string[]): string | null {
  const word = plain(typed.slice(0, 64));
  let best: string | null = null;
  let least = Math.max(1, Math.floor(word.length / 3)) + 1;
  for (const candidate of known) {
    // A short word that starts differently is another word: `whoi` is no slip for `ahoi`.
    if (word.length <= 4 && word[0] !== plain(candidate)[0]) continue;
    const edits = distance(word, plain(candidate));
    if (edits < least) [best, least] = [candidate, edits];
  }
  // A unit left off or spelt out: `range` or `rangeMetres` for `rangeM`.
  const related = (other: string): boolean => other.length > 2 && (other.startsWith(word) || word.startsWith(other));
  return best ?? (word.length > 2 ? known.find((candidate) => related(plain(candidate))) : null) ?? null;
}
