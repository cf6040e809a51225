import { toText } from "./latin1.js";

/** Cuts host input into commands that begin with a mark and end with CR or LF. A new mark abandons the last. */
export class LineReader {
  private line: string | null = null;
  private readonly marks: RegExp;

  constructor(
    private readonly start: "$" | "#",
    private readonly maxLength: number,
    private readonly onLine: (line: string) => void,
  ) {
    this.marks = new RegExp(`([${start}\\r\\n])`);
  }

  push(bytes: Uint8Array): void {
    for (const piece of toText(bytes).split(this.marks)) {
      const line = this.line;
      if (piece === this.start) {
        this.line = "";
      } else if (line !== null && (piece === "\r" || piece === "\n")) {
        this.line = null;
        this.onLine(line);
      } else if (line !== null) {
        this.line = line.length + piece.length > this.maxLength ? null : line + piece;
      }
    }
  }
}
