import type { Clock } from "../../firmware-bridge/clock.js";
import type { Arrival } from "../emulators/emulator.js";
import { type Random, seededRandom } from "../random.js";
import { type Fading, FadingChain } from "./fading.js";
import { distanceM, type Motion, positionAt } from "./motion.js";

export const SOUND_SPEED_M_PER_S = 1500;
/** Sounds that touch end to start, but for rounding, do not overlap. */
const TOUCH_MS = 1e-3;

/** What differs in one direction between two modems. */
export interface LinkOverride {
  from: number;
  to: number;
  /** Each of these two takes the place of the other. */
  loss?: number;
  fading?: Fading;
  /** Stands in for the distance between their positions. */
  distanceM?: number;
}

export interface ChannelOptions {
  seed: number;
  /** Nothing is heard beyond it. */
  rangeM: number;
  /** Beyond `rangeM` and up to here, a packet is never decoded and ruins any that it overlaps. */
  interferenceM?: number;
  /** The chance that a packet is lost at each receiver, beside collisions and half duplex. */
  loss: number;
  /** Takes the place of `loss`. */
  fading?: Fading;
  /** The losses hold for a packet of this airtime. One twice as long has to survive them twice. */
  lossAtAirtimeMs?: number;
  /** A modem loses a packet that starts to arrive this soon after its own ended. */
  deafS?: number;
  /** A packet's echo ruins any from another sender that starts to arrive this soon after it ended. */
  reverbS?: number;
  /** Where several give the same key for one direction, the last counts. */
  links?: readonly LinkOverride[];
  /** Receivers separate overlapping packets. They still cannot hear while they send. */
  arrayReceiver?: boolean;
  soundSpeedMPerS?: number;
}

/** Every arrival at a powered modem in range ends as exactly one of `heard`, `collisions`, `halfDuplex` and `lost`. */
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
  from: Site;
  arrival: Arrival;
  endMs: number;
  fate: "heard" | "collisions" | "halfDuplex" | "lost" | "unpowered";
  /** From beyond range: it only interferes. */
  faint: boolean;
  locked: boolean;
}

interface Link {
  loss: number | FadingChain;
  distanceM?: number;
  random: Random;
}

interface Site {
  id: number;
  motion: Motion;
  listener: Listener | null;
  sending: Sound | null;
  sendingUntilMs: number;
  incoming: Incoming[];
  /** When the last packet of each sender ended here, for as long as it echoes. */
  echoes: Map<Site, number>;
  links: Map<number, Link>;
}

/** The water between modems: travel time, half duplex, collisions at each receiver and seeded loss. */
export class Channel {
  readonly counts: ChannelCounts = { packets: 0, airtimeMs: 0, heard: 0, collisions: 0, halfDuplex: 0, lost: 0 };
  /** The time on the clock at which paths and fading begin. */
  motionStartMs = 0;
  private readonly sites: Map<number, Site> = new Map();

  constructor(
    readonly clock: Clock,
    readonly options: ChannelOptions,
  ) {}

  join(id: number, motion: Motion): Transducer {
    const site: Site = {
      id,
      motion,
      listener: null,
      sending: null,
      sendingUntilMs: Number.NEGATIVE_INFINITY,
      incoming: [],
      echoes: new Map(),
      links: new Map(),
    };
    this.sites.set(id, site);
    return {
      transmit: (packet: unknown, airtimeMs: number): void => this.transmit(site, packet, airtimeMs),
      listen: (listener: Listener | null): void => this.listen(site, listener),
    };
  }

  /** Changes the loss in one direction from now on. */
  setLoss(from: number, to: number, loss: number): void {
    this.changeLink({ from, to, loss });
  }

  /** Changes what is given, from now on. New fading starts in state 0. */
  changeLink(change: LinkOverride): void {
    this.apply(this.link(this.site(change.from), change.to), change, this.elapsedS());
  }

  move(id: number, motion: Motion): void {
    this.site(id).motion = motion;
  }

  private site(id: number): Site {
    const site = this.sites.get(id);
    if (site === undefined) throw new RangeError(`there is no modem ${id} on this channel`);
    return site;
  }

  private link(from: Site, to: number): Link {
    let link = from.links.get(to);
    if (link === undefined) {
      const { links = [], loss, fading, seed } = this.options;
      link = { loss, random: seededRandom(seed, "loss", from.id, to) };
      for (const own of [{ from: from.id, to, fading }, ...links]) {
        if (own.from === from.id && own.to === to) this.apply(link, own, 0);
      }
      from.links.set(to, link);
    }
    return link;
  }

  private apply(link: Link, { from, to, loss, fading, distanceM }: LinkOverride, atS: number): void {
    link.distanceM = distanceM ?? link.distanceM;
    if (fading === undefined) link.loss = loss ?? link.loss;
    else link.loss = new FadingChain(fading, seededRandom(this.options.seed, "fading", from, to, atS), atS);
  }

  private elapsedS(): number {
    return Math.max(0, this.clock.nowMs() - this.motionStartMs) / 1000;
  }

  private lossOf(link: Link, airtimeMs: number): number {
    const loss = typeof link.loss === "number" ? link.loss : link.loss.lossAt(this.elapsedS());
    const { lossAtAirtimeMs } = this.options;
    return lossAtAirtimeMs === undefined ? loss : 1 - (1 - loss) ** (airtimeMs / lossAtAirtimeMs);
  }

  private listen(site: Site, listener: Listener | null): void {
    site.listener = listener;
    if (site.sending !== null && this.isSending(site)) site.sending.cut = true;
    site.sendingUntilMs = Number.NEGATIVE_INFINITY;
    for (const incoming of site.incoming) {
      incoming.fate = "unpowered";
      incoming.locked = false;
    }
  }

  private isSending(site: Site): boolean {
    return site.sendingUntilMs > this.clock.nowMs() + TOUCH_MS;
  }

  private isDeaf(site: Site): boolean {
    return site.sendingUntilMs + 1000 * (this.options.deafS ?? 0) > this.clock.nowMs() + TOUCH_MS;
  }

  private hearsEcho(site: Site, sender: Site): boolean {
    const sinceMs = this.clock.nowMs() + TOUCH_MS - 1000 * (this.options.reverbS ?? 0);
    for (const [from, endMs] of site.echoes) {
      if (endMs <= sinceMs) site.echoes.delete(from);
      else if (from !== sender) return true;
    }
    return false;
  }

  private transmit(from: Site, packet: unknown, airtimeMs: number): void {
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
    const pathS = this.elapsedS();
    const origin = positionAt(from.motion, pathS);
    for (const to of this.sites.values()) {
      if (to === from) continue;
      const link = this.link(from, to.id);
      const rangeM = link.distanceM ?? distanceM(origin, positionAt(to.motion, pathS));
      const faint = rangeM > this.options.rangeM;
      if (faint && rangeM > (this.options.interferenceM ?? 0)) continue;
      const travelMs = (rangeM / (this.options.soundSpeedMPerS ?? SOUND_SPEED_M_PER_S)) * 1000;
      const fate = faint || link.random() < this.lossOf(link, airtimeMs) ? "lost" : "heard";
      const endMs = nowMs + travelMs + airtimeMs;
      const incoming: Incoming = { sound, from, arrival: { travelMs, airtimeMs }, endMs, fate, faint, locked: false };
      this.clock.after(travelMs, (): void => this.begin(to, incoming));
      this.clock.after(travelMs + airtimeMs, (): void => this.end(to, incoming));
    }
  }

  private begin(site: Site, incoming: Incoming): void {
    const nowMs = this.clock.nowMs();
    // Back-to-back packets from an approaching vehicle overlap by a hair; a real receiver tracks that Doppler shift.
    const over = (other: Incoming): boolean => other.endMs <= nowMs + TOUCH_MS || other.from === incoming.from;
    if (site.incoming.length > 0) for (const other of site.incoming.filter(over)) this.end(site, other);

    let free = true;
    if (!this.options.arrayReceiver) {
      for (const other of site.incoming) {
        if (other.locked) free = false;
        if (other.fate === "heard" || other.fate === "lost") other.fate = "collisions";
        incoming.fate = "collisions";
      }
      if (this.hearsEcho(site, incoming.from)) incoming.fate = "collisions";
    }
    site.incoming.push(incoming);
    if (site.listener === null) {
      incoming.fate = "unpowered";
    } else if (this.isDeaf(site)) {
      incoming.fate = "halfDuplex";
    } else if (free && !incoming.faint) {
      incoming.locked = true;
      site.listener.soundStarted(incoming.arrival);
    }
  }

  private end(site: Site, incoming: Incoming): void {
    const index = site.incoming.indexOf(incoming);
    if (index < 0) return;
    site.incoming.splice(index, 1);
    if (this.options.reverbS) site.echoes.set(incoming.from, incoming.endMs);
    if (incoming.fate === "unpowered" || incoming.faint) return;
    const fate = incoming.fate === "heard" && incoming.sound.cut ? "lost" : incoming.fate;
    this.counts[fate]++;
    if (incoming.locked) site.listener?.soundEnded(fate === "heard" ? incoming.sound.packet : null, incoming.arrival);
  }
}
