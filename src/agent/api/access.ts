import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { ApiError } from "./api-error.js";

/** Who may use a TCP server. The Unix socket needs no rule: its file mode is the rule. */
export interface AccessRule {
  loopback: boolean;
  token: string | null;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** Keeps web pages out: one from elsewhere gives itself away by Origin, and one that rebinds its name by Host. */
export function checkSite({ headers }: IncomingMessage, rule: AccessRule): void {
  const host = headers.host ?? "";
  // Any port will do, so that an SSH tunnel works.
  if (rule.loopback && !isLoopback(host.replace(/:\d+$/, ""))) {
    throw new ApiError("forbidden", "the Host header is not a loopback name; use localhost or 127.0.0.1");
  }
  if (headers.origin !== undefined && headers.origin.replace(/^https?:\/\//, "") !== host) {
    throw new ApiError("forbidden", "the request comes from a page of another origin; use the agent's own page");
  }
}

function digest(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}

export function checkToken({ headers }: IncomingMessage, { token }: AccessRule): void {
  if (token === null) return;
  const given = /^Bearer +(\S+)$/i.exec(headers.authorization ?? "")?.[1] ?? "";
  if (timingSafeEqual(digest(given), digest(token))) return;
  throw new ApiError("unauthorised", "the token is missing or wrong; send `Authorization: Bearer TOKEN`");
}
