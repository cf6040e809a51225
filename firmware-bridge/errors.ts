/** The input was wrong (exit status 2). The message is one line that names the cause and the cure. */
export class InputError extends Error {
  override readonly name: string = "InputError";
}

/** The work ran and failed (exit status 1). The message is one line that names the cause and the cure. */
export class RunError extends Error {
  override readonly name: string = "RunError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
