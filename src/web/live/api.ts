const TOKEN_KEY = "seahop-token";
const DEADLINE_MS = 8000;

/** The agent wants a token, or another one. */
export class Unauthorised extends Error {}

/** Kept for this tab only, and never put in an address. */
export function setToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token);
}

export function hasToken(): boolean {
  return sessionStorage.getItem(TOKEN_KEY) !== null;
}

async function request(path: string, init: RequestInit): Promise<Response> {
  const headers = new Headers(init.body === undefined ? {} : { "content-type": "application/json" });
  if (hasToken()) headers.set("authorization", `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`);
  const response = await fetch(path, { ...init, headers, cache: "no-store" }).catch((): never => {
    throw new Error("the agent does not answer");
  });
  if (response.status === 401) throw new Unauthorised();
  if (response.ok) return response;
  const refusal: { error?: { message?: string } } = await response.json().catch(() => ({}));
  throw new Error(refusal.error?.message ?? `the agent answered ${response.status}`);
}

/** `body` is JSON text. */
export async function call<Answer>(
  method: string,
  path: string,
  body?: string,
  deadlineMs: number = DEADLINE_MS,
): Promise<Answer> {
  return (await request(path, { method, body, signal: AbortSignal.timeout(deadlineMs) })).json();
}

export function failureText(error: unknown): string {
  return error instanceof Unauthorised ? "the token is wrong" : (error as Error).message;
}
