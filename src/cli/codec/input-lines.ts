import { InputError } from "../../../firmware-bridge/errors.js";

/** The largest message as hex, twice over. */
const MAX_LINE_LENGTH = 4 << 20;

/** Windows PowerShell writes UTF-16. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? "utf-16be" : "utf-8";
}

/** The lines that are not blank, each as soon as it has ended. */
export async function* inputLines(input: AsyncIterable<Uint8Array>): AsyncGenerator<{ number: number; text: string }> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = "";
  let number = 0;
  const decode = (chunk?: Uint8Array): string => {
    try {
      return decoder?.decode(chunk, { stream: chunk !== undefined }) ?? "";
    } catch {
      throw new InputError(`the input is not UTF-8, at line ${number + 1} or after it; save it as UTF-8`);
    }
  };
  for await (const chunk of input) {
    decoder ??= new TextDecoder(encodingOf(chunk), { fatal: true });
    const lines = decode(chunk).split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    for (const text of lines) {
      number++;
      if (text.trim() !== "") yield { number, text };
    }
    if (rest.length > MAX_LINE_LENGTH) {
      throw new InputError(`line ${number + 1} is over ${MAX_LINE_LENGTH} characters; give one message on each line`);
    }
  }
  rest += decode();
  if (rest.trim() !== "") yield { number: number + 1, text: rest };
}
