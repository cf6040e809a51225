import { ask, type Dialogue, INSIST_MS, insist, ModemDown, type ProtocolContext, pause } from "../core/dialogue.js";
import type { UnetMessage as Message, Parameters } from "./parser.js";
import {
  type AgentRequest,
  lookUpLine,
  reading,
  requestLine,
  type Service,
  subscribeLine,
  writing,
} from "./requests.js";

export const REPLY_MS = 2000;
const LOOK_AGAIN_MS = 1000;

export type GatewayState = {
  /** Begins every id, so that a reply to an earlier driver on the same line is not taken for one to this. */
  idPrefix: string;
  requests: number;
};

export function repliesTo(id: string, heard: Message): boolean {
  return "inReplyTo" in heard && heard.inReplyTo === id;
}

/** The host as one more agent among the modem's: look-ups, requests and parameters. */
export class Gateway {
  readonly name: string;

  constructor(
    private readonly context: ProtocolContext,
    private readonly state: GatewayState,
  ) {
    this.name = `gateway-seahop-${context.id}`;
  }

  /** Returns the id that replies will bear. */
  send(request: AgentRequest): string {
    const id = this.nextId();
    this.context.write(requestLine(id, this.name, request));
    return id;
  }

  subscribe(agents: readonly string[]): void {
    this.context.write(subscribeLine(this.nextId(), this.name, agents));
  }

  /** The name of the agent that offers a service, or null. */
  *find(service: Service): Dialogue<Message, string | null> {
    const id = this.nextId();
    const answers = (heard: Message): boolean => heard.type === "found" && heard.id === id;
    const reply = yield* insist(this.context, lookUpLine(id, service), answers, REPLY_MS);
    if (reply.type !== "found") return null;
    if (reply.denied)
      throw new ModemDown("the modem wants a login, which seahop cannot give; allow this host without one");
    return reply.agent;
  }

  /** Like `find`, but waits for the agent: a modem opens its port before its agents have started. */
  *findWhenStarted(service: Service): Dialogue<Message, string | null> {
    const deadlineMs = this.context.clock.nowMs() + INSIST_MS;
    for (;;) {
      const agent = yield* this.find(service);
      if (agent !== null || this.context.clock.nowMs() >= deadlineMs) return agent;
      yield* pause(LOOK_AGAIN_MS);
    }
  }

  /** A parameter that the agent lacks is left out. Null if the agent does not answer. */
  read(agent: string, index: number, names: readonly string[]): Dialogue<Message, Parameters | null> {
    return this.parameters(reading(agent, index, names));
  }

  /** Writes a parameter if it was read and differs. Returns the value now in force, which the modem may have limited. */
  *correct(
    agent: string,
    index: number,
    found: Parameters,
    name: string,
    wanted: number | boolean,
  ): Dialogue<Message, Parameters[string] | undefined> {
    if (found[name] === undefined || found[name] === wanted) return found[name];
    return (yield* this.parameters(writing(agent, index, name, wanted)))?.[name] ?? found[name];
  }

  private *parameters(request: AgentRequest): Dialogue<Message, Parameters | null> {
    const id = this.nextId();
    const line = requestLine(id, this.name, request);
    const reply = yield* ask<Message>(this.context, line, (heard) => repliesTo(id, heard), REPLY_MS, 3);
    return reply && (reply.type === "parameters" ? reply.values : {});
  }

  private nextId(): string {
    return `${this.state.idPrefix}-${++this.state.requests}`;
  }
}
