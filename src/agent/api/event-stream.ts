import type { ServerResponse } from "node:http";
import type { NodeEvent } from "../../network/events.js";
import { jsonLine } from "../../text/printable.js";
import type { Station } from "../station.js";
import type { Presenter } from "./presenter.js";

const HEARTBEAT_MS = 15_000;
/** A reader this far behind is dropped, so that it cannot grow the agent. */
const MAX_BACKLOG_BYTES = 1 << 20;

/** Server-sent events until the client leaves. Each is one `data:` line of JSON. */
export function streamEvents(
  { station, presenter }: { station: Station; presenter: Presenter },
  response: ServerResponse,
  types: string[] | null,
): void {
  const write = (text: string): void => {
    if (response.writableLength > MAX_BACKLOG_BYTES) response.destroy();
    else response.write(text);
  };
  response.writeHead(200, { "Content-Type": "text/event-stream" });
  write(": subscribed\n\n");
  const heartbeat = setInterval(() => write(":\n\n"), HEARTBEAT_MS);
  const unsubscribe = station.subscribe((event: NodeEvent): void => {
    if (types === null || types.includes(event.type)) write(`data: ${jsonLine(presenter.event(event))}\n\n`);
  });
  response.on("close", (): void => {
    clearInterval(heartbeat);
    unsubscribe();
  });
}
