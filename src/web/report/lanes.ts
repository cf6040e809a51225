import { clockText } from "../../replay/words.js";
import { html } from "../parts/dom.js";
import { roundStepMs, type View } from "./view.js";

/** A canvas on the shared time axis, ready to draw on. */
export interface Plot {
  pen: CanvasRenderingContext2D;
  left: number;
  width: number;
  laneHeight: number;
  msPerPixel: number;
  x(atMs: number): number;
  top(lane: number): number;
  /** A colour of the style sheet, so that the drawing follows the light or dark scheme. */
  colour(name: string): string;
}

export interface LanesSpec {
  label: string;
  lanes(): { label: string; node: number }[];
  laneHeight: number;
  draw(plot: Plot): void;
  /** Lines of a tooltip. `slackMs` is how far a pointer may miss. */
  describe(lane: number, atMs: number, slackMs: number): string[];
  pick?(lane: number, atMs: number, slackMs: number): void;
}

const LEFT = 66;
const AXIS_HEIGHT = 20;
const SLACK_PIXELS = 3;

/** Rows against time, with zoom, pan, a cursor and tooltips. */
export class Lanes {
  readonly element: HTMLElement;
  private readonly canvas: HTMLCanvasElement;
  private readonly tip: HTMLElement = html("div", { class: "tip", hidden: "" });
  private drag: { x: number; moved: boolean } | null = null;

  constructor(
    private readonly view: View,
    private readonly spec: LanesSpec,
  ) {
    const canvas = html("canvas", { tabindex: 0, role: "img", "aria-label": spec.label });
    this.canvas = canvas;
    this.element = html("div", { class: "lanes" }, canvas, this.tip);
    view.watch(() => this.draw());
    new ResizeObserver(() => view.change({})).observe(this.element);
    canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    canvas.addEventListener("keydown", (event) => this.key(event));
    canvas.addEventListener("dblclick", (event) => view.zoom(1 / 4, this.timeAt(event.offsetX)));
    canvas.addEventListener("pointerdown", (event): void => {
      this.drag = { x: event.offsetX, moved: false };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => this.move(event));
    canvas.addEventListener("pointerup", (event) => this.release(event));
    canvas.addEventListener("pointerleave", (): void => {
      this.drag = null;
      this.tip.hidden = true;
    });
  }

  private msPerPixel(): number {
    return (this.view.untilMs - this.view.fromMs) / Math.max(1, this.element.clientWidth - LEFT);
  }

  private timeAt(x: number): number {
    return this.view.fromMs + Math.max(0, x - LEFT) * this.msPerPixel();
  }

  private laneAt(y: number): number | null {
    const lane = Math.floor((y - AXIS_HEIGHT) / this.spec.laneHeight);
    return lane >= 0 && lane < this.spec.lanes().length ? lane : null;
  }

  /** The plain wheel scrolls the page until the reader has clicked the chart. A pinch comes with Ctrl. */
  private wheel(event: WheelEvent): void {
    if (!event.ctrlKey && !event.metaKey && document.activeElement !== this.canvas) return;
    event.preventDefault();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.view.pan(event.deltaX / this.canvas.clientWidth);
    else this.view.zoom(Math.exp(Math.max(-120, Math.min(120, event.deltaY)) / 250), this.timeAt(event.offsetX));
  }

  private key(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "+" || event.key === "=") this.view.zoom(0.5);
    else if (event.key === "-") this.view.zoom(2);
    else if (event.key === "ArrowLeft") this.view.pan(-0.2);
    else if (event.key === "ArrowRight") this.view.pan(0.2);
    else return;
    event.preventDefault();
  }

  private move({ offsetX, offsetY }: PointerEvent): void {
    const { drag, tip } = this;
    if (drag !== null && (drag.moved || Math.abs(offsetX - drag.x) > SLACK_PIXELS)) {
      this.view.pan((drag.x - offsetX) / (this.canvas.clientWidth - LEFT));
      this.drag = { x: offsetX, moved: true };
    }
    const lane = drag === null && offsetX >= LEFT ? this.laneAt(offsetY) : null;
    const lines = lane === null ? [] : this.spec.describe(lane, this.timeAt(offsetX), SLACK_PIXELS * this.msPerPixel());
    tip.hidden = lines.length === 0;
    tip.replaceChildren(...lines.map((line) => html("div", {}, line)));
    tip.style.left = `${Math.max(0, Math.min(offsetX + 12, this.canvas.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${offsetY + 16}px`;
  }

  private release({ offsetX, offsetY }: PointerEvent): void {
    const clicked = this.drag?.moved === false;
    this.drag = null;
    if (!clicked) return;
    const lane = this.laneAt(offsetY);
    if (offsetX >= LEFT) {
      this.view.change({ cursorMs: this.timeAt(offsetX) });
      if (lane !== null) this.spec.pick?.(lane, this.timeAt(offsetX), SLACK_PIXELS * this.msPerPixel());
    } else if (lane !== null) {
      const { node } = this.spec.lanes()[lane];
      this.view.change({ node: node === this.view.node ? null : node });
    }
  }

  private draw(): void {
    const { canvas, view, spec } = this;
    const lanes = spec.lanes();
    const [width, height] = [this.element.clientWidth, AXIS_HEIGHT + lanes.length * spec.laneHeight];
    const pen = canvas.getContext("2d");
    if (pen === null || width <= LEFT) return;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    canvas.style.height = `${height}px`;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "11px system-ui, sans-serif";
    pen.textBaseline = "middle";
    const style = getComputedStyle(canvas);
    const colours: Record<string, string> = {};
    const msPerPixel = this.msPerPixel();
    const plot: Plot = {
      pen,
      left: LEFT,
      width: width - LEFT,
      laneHeight: spec.laneHeight,
      msPerPixel,
      x: (atMs) => LEFT + (atMs - view.fromMs) / msPerPixel,
      top: (lane) => AXIS_HEIGHT + lane * spec.laneHeight,
      colour: (name): string => {
        colours[name] ??= style.getPropertyValue(`--${name}`);
        return colours[name];
      },
    };
    for (const [lane, { label, node }] of lanes.entries()) {
      pen.fillStyle = plot.colour(node === view.node ? "chosen" : lane % 2 === 0 ? "stripe" : "card");
      pen.fillRect(0, plot.top(lane), width, spec.laneHeight);
      pen.fillStyle = plot.colour("ink");
      pen.fillText(label.length > 11 ? `${label.slice(0, 10)}…` : label, 6, plot.top(lane + 0.5), LEFT - 8);
    }
    pen.beginPath();
    pen.rect(LEFT, 0, plot.width, height);
    pen.clip();
    this.drawAxis(plot, height);
    spec.draw(plot);
    pen.globalAlpha = 1;
    pen.fillStyle = plot.colour("ink");
    pen.fillRect(plot.x(view.cursorMs) - 1, AXIS_HEIGHT - 4, 1.5, height);
  }

  private drawAxis({ pen, x, colour, msPerPixel, left, width }: Plot, height: number): void {
    const stepMs = roundStepMs(80 * msPerPixel);
    for (let atMs = Math.ceil(this.view.fromMs / stepMs) * stepMs; atMs <= this.view.untilMs; atMs += stepMs) {
      const text = clockText(atMs, stepMs < 1000);
      pen.fillStyle = colour("rule");
      pen.fillRect(Math.round(x(atMs)), 4, 1, height);
      pen.fillStyle = colour("faint");
      if (x(atMs) + 4 + pen.measureText(text).width < left + width) pen.fillText(text, x(atMs) + 4, 9);
    }
  }
}
