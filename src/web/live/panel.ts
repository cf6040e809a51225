import type { Fleet } from "./fleet.js";

/** A part of the page. It is made once, and drawn again after each answer from the agent. */
export interface Panel {
  element: HTMLElement;
  draw(fleet: Fleet): void;
}
