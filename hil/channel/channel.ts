import type { Clock } from "../../firmware-bridge/clock.js";
import type { Arrival } from "../emulators/emulator.js";
import { type Random, seededRandom } from "../random.js";
import { distanceM, type Motion, positionAt } from "./motion.js";

export const SOUND_SPEED_M_PER_S = 1500;
/** Sounds that touch end to start, but for rounding, do not overlap. */
const TOUCH_MS = 1e-3;

/** What differs in one direction between two modems. */
export interface LinkOverride {
  from: number;
  to: number;
  loss?: number;
  /** Stands in for the distance between their positions. */
  distanceM?: number;
}

export interface ChannelOptions {
  seed: number;
  /** Nothing is heard, and nothing interferes, beyond it. */
  rangeM: number;
  /** The chance that a packet is lost at each receiver, beside collisions and half duplex. */
  loss: number;
  /** Where several give the same key for one direction, the last counts. */
  links?: readonly LinkOverride[];
  /** Receivers separate overlapping packets. They still cannot hear while they send. */
  arrayReceiver?: boolean;
  soundSpeedMPerS?: number;
}

/** Every arrival at a powered modem ends as exactly one of `heard`, `collisions`, `halfDuplex` and `lost`. */
export interface ChannelCounts {
  packets: number;
  airtimeMs: number;
  heard: number;
  collisions: number;
  halfDuplex: number;
  lost: number;
}

export interface Listener {
  soundStarted(arrival: Arrival): void;
  soundEnded(packet: unknown, arrival: Arrival): void;
}

/** A modem's place in the water. */
export interface Transducer {
  transmit(packet: unknown, airtimeMs: number): void;
  /** Null is a power cut: it ruins the packet being sent and those being received. */
  listen(listener: Listener | null): void;
}

interface Sound {
  packet: unknown;
  cut: boolean;
}

interface Incoming {
  sound: Sound;
  from: Station;
  arrival: Arrival;
  endMs: number;
  fate: "heard" | "collisions" | "halfDuplex" | "lost" | "unpowered";
  locked: boolean;
}

interface Link {
  loss: number;
  distanceM?: number;
  random: Random;
}

interface Station {
  id: number;
  motion: Motion;
  listener: Listener | null;
  sending: Sound | null;
  sendingUntilMs: number;
  incoming: Incoming[];
  links: Map<number, Link>;
}

/** The water between modems: travel time, half duplex, collisions at each receiver and seeded loss. */
export class Channel {
  readonly counts: ChannelCounts = { packets: 0, airtimeMs: 0, heard: 0, collisions: 0, halfDuplex: 0, lost: 0 };
  /** The time on the clock at which paths begin. */
  motionStartMs = 0;
  private readonly stations: Map<number, Station> = new Map();

  constructor(
    readonly clock: Clock,
    readonly options: ChannelOptions,
  ) {}

  join(id: number, motion: Motion): Transducer {
    const station: Station = {
      id,
      motion,
      listener: null,
      sending: null,
      sendingUntilMs: Number.NEGATIVE_INFINITY,
      incoming: [],
      links: new Map(),
    };
    this.stations.set(id, station);
    return {
      transmit: (packet: unknown, airtimeMs: number): void => this.transmit(station, packet, airtimeMs),
      listen: (listener: Listener | null): void => this.listen(station, listener),
    };
  }

  /** Changes the loss in one direction from now on. */
  setLoss(from: number, to: number, loss: number): void {
    this.link(this.station(from), to).loss = loss;
  }

  move(id: number, motion: Motion): void {
    this.station(id).motion = motion;
  }

  private station(id: number): Station {
    const station = this.stations.get(id);
    if (station === undefined) throw new RangeError(`there is no modem ${id} on this channel`);
    return station;
  }

  private link(from: Station, to: number): Link {
    let link = from.links.get(to);
    if (link === undefined) {
      const { links = [], loss, seed } = this.options;
      link = { loss, random: seededRandom(seed, "loss", from.id, to) };
      for (const own of links.filter((each: LinkOverride): boolean => each.from === from.id && each.to === to)) {
        link.loss = own.loss ?? link.loss;
        link.distanceM = own.distanceM ?? link.distanceM;
      }
      from.links.set(to, link);
    }
    return link;
  }

  private listen(station: Station, listener: Listener | null): void {
    station.listener = listener;
    if (station.sending !== null && this.isSending(station)) station.sending.cut = true;
    station.sendingUntilMs = Number.NEGATIVE_INFINITY;
    for (const incoming of station.incoming) {
      incoming.fate = "unpowered";
      incoming.locked = false;
    }
  }

  private isSending(station: Station): boolean {
    return station.sendingUntilMs > this.clock.nowMs() + TOUCH_MS;
  }

  private transmit(from: Station, packet: unknown, airtimeMs: number): void {
    const nowMs = this.clock.nowMs();
    const sound: Sound = { packet, cut: false };
    // One transducer cannot make two sounds: a packet that starts over another ruins it.
    if (from.sending !== null && this.isSending(from)) from.sending.cut = true;
    from.sending = sound;
    from.sendingUntilMs = nowMs + airtimeMs;
    this.counts.packets++;
    this.counts.airtimeMs += airtimeMs;
    for (const incoming of from.incoming) {
      if (incoming.fate !== "unpowered" && incoming.endMs > nowMs + TOUCH_MS) incoming.fate = "halfDuplex";
    }
    const pathS = Math.max(0, nowMs - this.motionStartMs) / 1000;
    const origin = positionAt(from.motion, pathS);
    for (const to of this.stations.values()) {
      if (to === from) continue;
      const link = this.link(from, to.id);
      const rangeM = link.distanceM ?? distanceM(origin, positionAt(to.motion, pathS));
      if (rangeM > this.options.rangeM) continue;
      const travelMs = (rangeM / (this.options.soundSpeedMPerS ?? SOUND_SPEED_M_PER_S)) * 1000;
      const fate = link.random() < link.loss ? "lost" : "heard";
      const endMs = nowMs + travelMs + airtimeMs;
      const incoming: Incoming = { sound, from, arrival: { travelMs, airtimeMs }, endMs, fate, locked: false };
      this.clock.after(travelMs, (): void => this.begin(to, incoming));
      this.clock.after(travelMs + airtimeMs, (): void => this.end(to, incoming));
    }
  }

  private begin(station: Station, incoming: Incoming): void {
    const nowMs = this.clock.nowMs();
    // Back-to-back packets from an approaching vehicle overlap by a hair; a real receiver tracks that Doppler shift.
    const over = (other: Incoming): boolean => other.endMs <= nowMs + TOUCH_MS || other.from === incoming.from;
    if (station.incoming.length > 0) for (const other of station.incoming.filter(over)) this.end(station, other);

    let free = true;
    if (!this.options.arrayReceiver) {
      for (const other of station.incoming) {
        if (other.locked) free = false;
        if (other.fate === "heard" || other.fate === "lost") other.fate = "collisions";
        incoming.fate = "collisions";
      }
    }
    station.incoming.push(incoming);
    if (station.listener === null) {
      incoming.fate = "unpowered";
    } else if (this.isSending(station)) {
      incoming.fate = "halfDuplex";
    } else if (free) {
      incoming.locked = true;
      station.listener.soundStarted(incoming.arrival);
    }
  }

  private end(station: Station, incoming: Incoming): void {
    const index = station.incoming.indexOf(incoming);
    if (index < 0) return;
    station.incoming.splice(index, 1);
    if (incoming.fate === "unpowered") return;
    const fate = incoming.fate === "heard" && incoming.sound.cut ? "lost" : incoming.fate;
    this.counts[fate]++;
    if (incoming.locked)
      station.listener?.soundEnded(fate === "heard" ? incoming.sound.packet : null, incoming.arrival);
  }
}
