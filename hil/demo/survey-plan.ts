import { type Point, positionAt, type Waypoint } from "../channel/motion.js";

/** A box that a vehicle surveys in north-south lanes, in metres from the ship. */
export interface SurveyBox {
  west: number;
  south: number;
  lanes: number;
  laneLengthM: number;
  depthM: number;
}

const SPEED_MPS = 1.5;
const ASCENT_MPS = 0.5;
const LANE_SPACING_M = 70;
/** Enough for a day. After its last lane a vehicle holds its position. */
const LANES_PLANNED = 400;

/** Up one lane and down the next, across the box and back again. */
export function lanesOf({ west, south, lanes, laneLengthM, depthM }: SurveyBox): Waypoint[] {
  const waypoints: Waypoint[] = [];
  for (let lane = 0, timeS = 0; lane < LANES_PLANNED; lane++) {
    const across = lanes - 1 - Math.abs((lane % (2 * lanes - 2)) - lanes + 1);
    const x = west + across * LANE_SPACING_M;
    const [from, to] = lane % 2 === 0 ? [south, south + laneLengthM] : [south + laneLengthM, south];
    waypoints.push([timeS, x, from, depthM], [timeS + laneLengthM / SPEED_MPS, x, to, depthM]);
    timeS += (laneLengthM + LANE_SPACING_M) / SPEED_MPS;
  }
  return waypoints;
}

/** A vehicle's motion, which commands can change. */
export class SurveyPlan {
  path: readonly Waypoint[];
  /** How far into the plan it was at an abort, and how much later than planned it runs. */
  private abortedAtS: number | null = null;
  private lateS = 0;

  constructor(private readonly planned: readonly Waypoint[]) {
    this.path = planned;
  }

  get aborted(): boolean {
    return this.abortedAtS !== null;
  }

  at(timeS: number): Point {
    return positionAt({ path: this.path }, timeS);
  }

  abort(nowS: number): void {
    if (this.abortedAtS !== null) return;
    const [x, y, depthM] = this.at(nowS);
    this.abortedAtS = nowS - this.lateS;
    this.follow(nowS, [[nowS + depthM / ASCENT_MPS, x, y, 0]]);
  }

  resume(nowS: number): void {
    const { abortedAtS } = this;
    if (abortedAtS === null) return;
    this.abortedAtS = null;
    this.lateS = nowS - abortedAtS;
    const rest = this.planned.filter(([timeS]) => timeS > abortedAtS);
    this.follow(
      nowS,
      rest.map(([timeS, ...point]): Waypoint => [timeS + this.lateS, ...point]),
    );
  }

  private follow(nowS: number, waypoints: Waypoint[]): void {
    this.path = [[nowS, ...this.at(nowS)], ...waypoints];
  }
}
