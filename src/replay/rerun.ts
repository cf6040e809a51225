import { InputError, messageOf } from "../../firmware-bridge/errors.js";

import { keyCheckOf } from "../agent/journal/format.js";
import type { NetworkNode } from "../network/host.js";
import { isThisRelease } from "./fleet/runs.js";
import type { Output, Snapshot, Step } from "./log/entries.js";
import { difference, plain } from "./plain.js";
import { resume } from "./resume.js";

/** A step in which the node did something other than the log says. Values are as JSON holds them. */
export interface Mismatch {
  file: string;
  offset: number;
  run: number;
  node: number;
  /** On the node's own clock. */
  clockMs: number;
  /** The steps that led up to it, oldest first, each with the types of its outputs. */
  before: { clockMs: number; input: unknown; outputs: string[] }[];
  input: unknown;
  /** Which of the step's outputs differs, and the path to the first difference in it. */
  output: number;
  field: string;
  recorded: unknown;
  replayed: unknown;
}

const CONTEXT_STEPS = 4;

/** Feeds logged inputs to the real driver and node, and compares all that they do with the record. */
export class Rerun {
  compared = 0;
  /** Steps with no snapshot between them and damage, which cannot be run. */
  skipped = 0;
  /** Steps that another release wrote. */
  foreign = 0;
  bytesCompared = 0;
  mismatches = 0;
  first: Mismatch | null = null;
  /** Why a snapshot could not be resumed. */
  failure: string | null = null;
  private readonly foreignRuns: Set<number> = new Set();
  private node: NetworkNode | null = null;
  private id = 0;
  private run = -1;
  private diverged = false;
  private recent: Step[] = [];
  private expected: Output[] = [];
  private cursor = 0;
  private commits = 0;
  private wrong: Pick<Mismatch, "output" | "field" | "recorded" | "replayed"> | null = null;

  constructor(private readonly key: Uint8Array | null) {}

  /** A node that still agrees with its log runs on, so that a replay does not lean on the snapshots along the way. */
  async snapshot(snapshot: Snapshot): Promise<void> {
    const { place, starts } = snapshot;
    if (!isThisRelease(snapshot)) {
      this.foreignRuns.add(place.run);
      return this.interrupt();
    }
    if (this.node !== null && !this.diverged && !starts && place.run === this.run) return;
    this.checkKey(snapshot);
    this.interrupt();
    this.run = place.run;
    this.id = snapshot.config.id;
    this.diverged = false;
    try {
      this.node = await resume(snapshot, {
        key: snapshot.keyed ? this.key : null,
        store: { entries: () => [], commit: () => this.commit() },
        write: (bytes) => this.check({ type: "written", bytes }),
        emit: (event) => this.check(event),
      });
    } catch (error) {
      this.failure ??= `the snapshot at byte ${place.offset} of ${place.file} cannot be resumed: ${messageOf(error)}`;
    }
  }

  /** Nothing more can be run until the next snapshot. */
  interrupt(): void {
    this.node = null;
    this.recent = [];
  }

  step(step: Step): void {
    if (this.node === null || step.place.run !== this.run) {
      if (this.foreignRuns.has(step.place.run)) this.foreign++;
      else this.skipped++;
      return;
    }
    this.expected = step.outputs;
    this.cursor = this.commits = 0;
    this.wrong = null;
    try {
      this.node.handle(step.atMs, step.input);
      if (this.cursor < step.outputs.length) this.check(null);
    } catch (error) {
      this.check({ type: "exception", text: messageOf(error) });
      this.node = null;
    }
    this.compared++;
    this.conclude(step);
    if (this.recent.push(step) > CONTEXT_STEPS) this.recent.shift();
  }

  private checkKey({ keyed, keyCheck, place }: Snapshot): void {
    if (!keyed) return;
    if (this.key === null) {
      throw new InputError(`${place.file} is from a keyed fleet; give --key-file, or --no-verify to read it without`);
    }
    if (keyCheck !== null && keyCheck !== keyCheckOf(this.key)) {
      throw new InputError(`${place.file} was written under another key; give the key file that its fleet used`);
    }
  }

  /** The store answers as it did then, full disk included. */
  private commit(): boolean {
    const answers = this.expected.filter((output) => output.type === "committed");
    const ok = answers[this.commits++]?.ok ?? true;
    this.check({ type: "committed", ok });
    return ok;
  }

  /** Compares at once, since the node may reuse what it hands over. */
  private check(replayed: Output | { type: "exception"; text: string } | null): void {
    const output = this.cursor++;
    if (this.wrong !== null) return;
    const recorded = this.expected[output] ?? null;
    const field = difference(recorded, replayed);
    if (field !== null) this.wrong = { output, field, recorded: plain(recorded), replayed: plain(replayed) };
    else if (recorded?.type === "written") this.bytesCompared += recorded.bytes.length;
  }

  private conclude({ place, atMs, input }: Step): void {
    if (this.wrong === null) return;
    this.mismatches++;
    this.diverged = true;
    this.first ??= {
      ...place,
      node: this.id,
      clockMs: atMs,
      before: this.recent.map((step) => ({
        clockMs: step.atMs,
        input: plain(step.input),
        outputs: step.outputs.map((output) => output.type),
      })),
      input: plain(input),
      ...this.wrong,
    };
  }
}
