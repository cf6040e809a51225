import { randomUUID } from "node:crypto";
import type { NodeEvent } from "../../network/events.js";
import type { InboxMessage, MessageStatus, SendRequest } from "../../network/message.js";
import type { CheckedConfig } from "../config/schema.js";
import type { MessageTypes } from "../message-types.js";
import type { Station } from "../station.js";
import type { FleetData, ReceivedData, SentData, VehicleData } from "./data.js";
import { History } from "./history.js";
import { fixedPosition, positionOf } from "./position.js";
import { pictureType, previewOf } from "./preview.js";
import { aged, type Stamp, Vehicle } from "./vehicle.js";

export interface BoardOptions {
  station: Pick<Station, "subscribe" | "watchSends" | "inbox" | "message" | "recentMessages" | "status">;
  types: MessageTypes;
  config: Pick<CheckedConfig, "id" | "positions" | "ttlS">;
  /** The clock that the node runs on. */
  nowMs(): number;
}

type Entry = { series: string; isValue: boolean; preview: string | null };
type Received = Entry & Stamp & Pick<ReceivedData, "id" | "serial" | "from" | "topic" | "priority" | "bytes">;

const RECEIVED_KEPT = 200;
const SENT_KEPT = 50;
const PICTURES_KEPT = 12;
/** Of the messages that wait in the inbox at the start. More would delay it. */
const INBOX_READ = 500;

/** What the fleet page shows and the node does not keep: tracks, newest values, and messages that have left the inbox. */
export class FleetBoard {
  private readonly run: string = randomUUID();
  private readonly vehicles: Map<number, Vehicle> = new Map();
  private readonly received: History<Received> = new History(RECEIVED_KEPT);
  private readonly sent: History<Entry & { id: string }> = new History(SENT_KEPT);
  /** Data URLs by serial, oldest first. */
  private readonly pictures: Map<number, string> = new Map();
  private recalled: string[] = [];

  constructor(private readonly options: BoardOptions) {
    const { station } = options;
    for (const message of [...station.inbox()].slice(-INBOX_READ)) this.takeReceived(message);
    this.listEarlierSends();
    station.watchSends((id, request) => this.takeSent(id, request));
    station.subscribe((event: NodeEvent): void => {
      if (event.type === "delivered") this.takeReceived(event.message);
      else if (event.type === "recalled") this.recalled = [...this.recalled, event.id].slice(-RECEIVED_KEPT);
    });
  }

  data(): FleetData {
    const { station, types, config } = this.options;
    const nowMs = this.options.nowMs();
    const received = this.received.list().map(({ series: _, isValue: __, atMs, ...rest }): ReceivedData => {
      const marks = { picture: this.pictures.has(rest.serial), recalled: this.recalled.includes(rest.id) };
      return { ...rest, ...marks, ...aged({ ...rest, atMs }, nowMs) };
    });
    const sent = this.sent.list().flatMap(({ id, preview, outdated }): SentData[] => {
      const message = station.message(id);
      return message === null ? [] : [{ ...message, topic: types.topicOf(message), preview, outdated }];
    });
    return {
      run: this.run,
      vehicles: this.vehiclesAt(nowMs),
      received,
      sent,
      types: types.all.map(({ name, fields }) => ({ name, fields: fields.map((field) => field.name) })),
      ttlS: config.ttlS,
    };
  }

  /** As a data URL. */
  picture(serial: number): string | null {
    return this.pictures.get(serial) ?? null;
  }

  private vehiclesAt(nowMs: number): VehicleData[] {
    const { id, positions } = this.options.config;
    const fixed = fixedPosition(positions);
    const own = this.vehicle(id).data(nowMs);
    if (fixed !== null) own.position ??= { ...fixed, ageS: 0, ageIsLowerBound: false, stale: false };
    return [...this.vehicles].map(([other, vehicle]) => (other === id ? own : vehicle.data(nowMs)));
  }

  private vehicle(id: number): Vehicle {
    const vehicle = this.vehicles.get(id) ?? new Vehicle(id, this.options.config.positions);
    this.vehicles.set(id, vehicle);
    return vehicle;
  }

  private takeReceived(message: InboxMessage): void {
    const { id, serial, from, priority, payload, ageS, ageIsLowerBound } = message;
    const content = this.options.types.content(message, Date.now() / 1000 - ageS);
    const { topic } = content;
    const stamp = { atMs: this.options.nowMs() - ageS * 1000, ageIsLowerBound };
    const entry = { series: `${from} ${topic}`, isValue: content.value !== undefined, preview: previewOf(content) };
    this.vehicle(from).take(content, stamp);
    this.received.add({ ...entry, ...stamp, id, serial, from, topic, priority, bytes: payload.length });
    const mediaType = pictureType(content);
    if (mediaType === null) return;
    this.pictures.set(serial, `data:${mediaType};base64,${Buffer.from(payload).toString("base64")}`);
    if (this.pictures.size > PICTURES_KEPT) this.pictures.delete(this.pictures.keys().next().value as number);
  }

  private takeSent(id: string, request: SendRequest): void {
    const { types, config, nowMs } = this.options;
    const content = types.content(request, Date.now() / 1000);
    if (positionOf(content, config.positions) !== null) {
      this.vehicle(config.id).take(content, { atMs: nowMs(), ageIsLowerBound: false });
      return;
    }
    const isValue = content.value !== undefined;
    this.sent.add({ id, series: `${request.to} ${content.topic}`, isValue, preview: previewOf(content) });
  }

  /** A broadcast from before a restart may still be handed on, so the operator must be able to recall it. */
  private listEarlierSends(): void {
    const { station, config } = this.options;
    const kept = station
      .status()
      .broadcasts.flatMap(({ id, from }) => (from === config.id && station.message(id)) || []);
    const earlier = new Map([...kept, ...station.recentMessages(SENT_KEPT)].map((message) => [message.id, message]));
    const oldestFirst = (a: MessageStatus, b: MessageStatus): number => b.ageS - a.ageS;
    for (const { id, to, topic } of [...earlier.values()].sort(oldestFirst)) {
      this.sent.add({ id, series: `${to} ${topic}`, isValue: false, preview: null });
    }
  }
}
