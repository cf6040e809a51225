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
  const response = await fetch(`v1/${path}`, { ...init, headers, cache: "no-store" }).catch((): never => {
    throw new Error("the agent does not answer");
  });
  if (response.status === 401) throw new Unauthorised();
  if (response.ok) return response;
  const refusal: { error?: { message?: string } } = await response.json().catch(() => ({}));
  throw new Error(refusal.error?.message ?? `the agent answered ${response.status}`);
}

export async function call<Answer>(method: "GET" | "POST", path: string, body?: unknown): Promise<Answer> {
  const signal = AbortSignal.timeout(DEADLINE_MS);
  return (await request(path, { method, signal, body: body === undefined ? undefined : JSON.stringify(body) })).json();
}

/** Runs until the stream ends. `EventSource` would do, but it cannot send a token. */
export async function follow<Event>(types: string, onEvent: (event: Event) => void): Promise<void> {
  const reader = (await request(`events?types=${types}`, {})).body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader?.read(); chunk?.done === false; chunk = await reader?.read()) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) if (line.startsWith("data:")) onEvent(JSON.parse(line.slice(5)));
  }
}
