import { account, type Line, type Story } from "./story.js";

export interface BookLimits {
  stories: number;
  linesPerStory: number;
  lines: number;
}

const CONTROLS_REMEMBERED = 20_000;

/** Holds the stories of the messages that `wanted` picks, within limits. */
export class Book {
  /** Whether a wanted message was left out for the limit. */
  full = false;
  private readonly stories: Story[] = [];
  private readonly latest: Map<string, Story> = new Map();
  private readonly controls: Set<string> = new Set();
  private lines = 0;

  constructor(
    private readonly wanted: (id: string) => boolean,
    private readonly limits: BookLimits,
  ) {}

  find(id: string): Story | undefined {
    return this.latest.get(id);
  }

  /** Ids come round again in a long log, so each queuing at the source begins a new story. */
  storyOf(id: string, begins: boolean = false): Story | undefined {
    const known = this.latest.get(id);
    if ((known !== undefined && !begins) || this.controls.has(id) || !this.wanted(id)) return known;
    if (this.stories.length >= this.limits.stories) {
      this.full = true;
      this.latest.delete(id);
      return undefined;
    }
    const [from, to] = id.split("-");
    const story: Story = {
      id,
      from: Number(from),
      to: to === "all" ? to : Number(to),
      bytes: null,
      priority: null,
      topic: null,
      preview: null,
      queuedAtMs: null,
      deliveredAtMs: null,
      outcome: "queued",
      followed: null,
      path: [],
      waits: [],
      lines: [],
      linesOmitted: 0,
    };
    this.stories.push(story);
    this.latest.set(id, story);
    return story;
  }

  /** Receipts and notices take their ids from the same series as messages, and have no story. */
  markControl(id: string, control: boolean): void {
    this.controls.delete(id);
    if (!control) return;
    this.latest.delete(id);
    this.controls.add(id);
    if (this.controls.size > CONTROLS_REMEMBERED) this.controls.delete(this.controls.values().next().value as string);
  }

  add(story: Story, line: Line): Line {
    const vital = line.kind === "delivered" || line.kind === "ended";
    if (vital || (story.lines.length < this.limits.linesPerStory && this.lines++ < this.limits.lines))
      story.lines.push(line);
    else story.linesOmitted++;
    return line;
  }

  /** `endMs` is where the logs end. */
  close(endMs: number): Story[] {
    for (const story of this.stories) {
      story.lines.sort((a, b) => a.atMs - b.atMs);
      Object.assign(story, account(story, endMs));
    }
    return this.stories;
  }
}
