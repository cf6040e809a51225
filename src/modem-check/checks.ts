import { RunError } from "../../firmware-bridge/errors.js";

export interface Check {
  name: string;
  status: "ok" | "warning" | "failed";
  detail: string;
  /** What to try. Present unless the status is `ok`. */
  advice?: string;
}

export const passed = (name: string, detail: string): Check => ({ name, status: "ok", detail });

export function warning(name: string, detail: string, advice: string): Check {
  return { name, status: "warning", detail, advice };
}

/** A check that failed, after which the run cannot go on. */
export class Failure extends RunError {
  readonly check: Check;

  constructor(name: string, detail: string, advice: string) {
    super(`${detail}; ${advice}`);
    this.check = { name, status: "failed", detail, advice };
  }

  /** From an error of a link or driver, which is worded "cause; cure". */
  static from(name: string, message: string, otherwise: string): Failure {
    const cut = message.indexOf("; ");
    return cut < 0
      ? new Failure(name, message, otherwise)
      : new Failure(name, message.slice(0, cut), message.slice(cut + 2));
  }
}

/** What a run says while it goes. */
export interface Observer {
  check(check: Check): void;
  /** What is happening now. It replaces the last. */
  progress(text: string): void;
}
