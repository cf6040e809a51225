import type { NodeEvent } from "../../network/events.js";
import { ApiError } from "../api/api-error.js";
import { ping } from "../api/ping.js";
import { pingBody, validate } from "../api/requests.js";
import type { Link } from "../bridges/bridge.js";
import type { COMMANDS } from "../config/mqtt-schema.js";
import { nodeIn } from "./topic-map.js";

const STATUS_MS = 5000;
const MAX_PINGS = 8;

/** What an operator needs beside messages: the fleet's status, the state of what was sent, cancel, recall and ping. */
export class Control {
  private pings = 0;

  /** `report` publishes a value on a topic under the prefix. */
  constructor(
    private readonly link: Link,
    private readonly report: (topic: string, value: unknown) => void,
  ) {}

  /** Reports until the link ends. */
  start(): void {
    const { station, presenter, signal } = this.link;
    if (signal.aborted) return;
    const tellStatus = (): void => this.report("status", presenter.status(station.status()));
    const timer = setInterval(tellStatus, STATUS_MS);
    const unsubscribe = station.subscribe((event: NodeEvent): void => {
      if (event.type === "confirmed" || (event.type === "state" && event.state !== "queued")) this.tell(event.id);
      if (event.type === "recalled") this.report("recalled", { id: event.id, from: event.from });
    });
    signal.addEventListener("abort", (): void => {
      clearInterval(timer);
      unsubscribe();
    });
    tellStatus();
  }

  /** Reports where one of this node's messages stands. */
  tell(id: string): void {
    const message = this.link.station.message(id);
    if (message !== null) this.report(`sent/${id}`, this.link.presenter.titled(message));
  }

  /** Throws if the command cannot be carried out. */
  obey(command: (typeof COMMANDS)[number], argument: string): void {
    if (command === "ping") this.ping(argument);
    else this.cancel(argument, command === "recall");
  }

  private cancel(id: string, recall: boolean): void {
    const message = this.link.station.give({ type: "cancel", id, recall });
    if (message === null) throw new ApiError("not-found", `this node remembers sending no message ${id}`);
    if (message.state !== "cancelled" && !(recall && message.recall !== null)) {
      throw new ApiError("too-late", `message ${id} is already ${message.state}`);
    }
    this.tell(id);
  }

  private ping(node: string): void {
    const { station, presenter, signal } = this.link;
    const { to, timeoutS } = validate(pingBody, { to: nodeIn(node) });
    if (this.pings === MAX_PINGS) throw new ApiError("invalid", `${MAX_PINGS} pings are under way; wait for one`);
    const answer = ping(station, presenter.idOf(to), timeoutS, signal);
    this.pings++;
    void answer.then((result): void => {
      this.pings--;
      this.report("pong", result);
    });
  }
}
