import { Beam, beamWidth } from "./beam.js";
import { ClassPlanner } from "./class-planner.js";
import { FlowShop } from "./flow-shop.js";
import { copyOrder } from "./integer.js";
import { KeyedList } from "./keyed-list.js";
import { LocalSearch } from "./local-search.js";
import { LowerBound } from "./lower-bound.js";
import { CERTAIN, NearestClass } from "./nearest-class.js";
import {
  type Capacity,
  checkLength,
  checkWhole,
  DEFAULT_EFFORT,
  LIMITS,
  METHODS,
  type Method,
  type OrderOptions,
  type OrderResult,
} from "./options.js";
import { JobPaths, PseudocriticalPath } from "./paths.js";
import { ClassRecogniser, formulaMakespan, type SolvableClass } from "./solvable-class.js";

const DEFAULT_MAX_EFFORT = 2000;
/**
 * The local search's work for each unit of effort, in timings of a whole order; the beam takes 24.
 * It has more on routes, where the beam's guide sees less, and all of it where there is no beam.
 */
const POLISH_TIMINGS = { plain: 6, routes: 16, alone: 30 } as const;
const NO_OPTIONS: OrderOptions = {};

class Result implements OrderResult {
  totalFlowTime: number = 0;
  lowerBound: number = 0;
  class: SolvableClass | null = null;
  nearestClass: SolvableClass = 1;
  optimal: boolean = false;
  /** The confidence in units of 1 / `CERTAIN`. Storing the fraction would allocate. */
  fit: number = 0;

  get confidence(): number {
    return this.fit / CERTAIN;
  }
}

/** Orders the jobs of a permutation flow shop for the least total flow time. All its memory is taken at construction. */
export class Scheduler {
  private readonly capacity: Required<Capacity>;
  private readonly outcome: Result = new Result();
  private readonly shop: FlowShop;
  private readonly paths: JobPaths;
  private readonly path: PseudocriticalPath;
  private readonly recogniser: ClassRecogniser;
  private readonly nearest: NearestClass;
  private readonly planner: ClassPlanner;
  private readonly bound: LowerBound;
  private readonly beam: Beam;
  private readonly localSearch: LocalSearch;
  private readonly byLength: KeyedList;
  private readonly best: Uint16Array;
  private readonly scratch: Uint16Array;
  private loaded: boolean = false;

  constructor({ maxJobs, maxMachines, maxEffort = DEFAULT_MAX_EFFORT }: Capacity) {
    checkWhole("maxJobs", maxJobs, 1, LIMITS.maxJobs, "the most supported");
    checkWhole("maxMachines", maxMachines, 1, LIMITS.maxMachines, "the most supported");
    checkWhole("maxEffort", maxEffort, 0, LIMITS.maxEffort, "the most supported");
    this.capacity = { maxJobs, maxMachines, maxEffort };
    this.shop = new FlowShop(maxJobs, maxMachines);
    this.paths = new JobPaths(this.shop, maxJobs, maxMachines);
    this.path = new PseudocriticalPath(this.shop, maxMachines);
    this.recogniser = new ClassRecogniser(this.shop, this.paths, maxMachines);
    this.nearest = new NearestClass(maxMachines);
    this.planner = new ClassPlanner(this.shop, maxJobs, maxMachines);
    this.bound = new LowerBound(this.shop, this.paths, maxJobs);
    this.beam = new Beam(this.shop, this.paths, maxJobs, maxMachines, maxEffort);
    this.localSearch = new LocalSearch(this.shop, maxJobs, maxMachines);
    this.byLength = new KeyedList(maxJobs);
    this.best = new Uint16Array(maxJobs);
    this.scratch = new Uint16Array(maxJobs);
  }

  /** Always the same object. */
  get result(): OrderResult {
    return this.outcome;
  }

  /**
   * Writes the job numbers to `out` in the order to run them, and describes that order in `result`.
   * `durations[job * machines + machine]` is a whole number or `SKIP`. Bad input throws a RangeError and leaves `out` alone.
   */
  order(
    durations: Int32Array,
    jobs: number,
    machines: number,
    out: Uint16Array,
    options: OrderOptions = NO_OPTIONS,
  ): void {
    const { maxJobs, maxMachines, maxEffort } = this.capacity;
    const { method = "auto", effort = Math.min(DEFAULT_EFFORT, maxEffort) } = options;
    this.loaded = false;
    if (!METHODS.includes(method)) throw new RangeError(`method is ${method}; choose from ${METHODS.join(", ")}`);
    checkWhole("jobs", jobs, 0, maxJobs, "this scheduler's maxJobs");
    checkWhole("machines", machines, 1, maxMachines, "this scheduler's maxMachines");
    checkWhole("effort", effort, 0, maxEffort, "this scheduler's maxEffort");
    checkLength("out", out, jobs);
    this.load(durations, jobs, machines, options);
    this.classify();
    this.arrange(method, effort);
    copyOrder(this.best, out, jobs);
  }

  /**
   * The total flow time of any order of the last problem's jobs.
   * `ends[job * machines + machine]`, if given, receives the end of each operation, or `SKIP`.
   */
  evaluate(order: Uint16Array, ends?: Int32Array): number {
    this.checkOrder(order);
    if (ends !== undefined) checkLength("ends", ends, this.shop.jobs * this.shop.machines);
    return this.shop.totalFlowTime(order, ends);
  }

  /**
   * Writes the machines of a job's critical path in the last problem to `out`, and returns how many they are.
   * Without a job, it is the pseudocritical path of them all.
   */
  criticalPath(out: Uint16Array, job?: number): number {
    const { shop, path } = this;
    this.checkLoaded();
    if (job !== undefined) checkWhole("job", job, 0, shop.jobs - 1, "the last job");
    path.select(job ?? 0, job === undefined ? shop.jobs : job + 1);
    checkLength("out", out, path.length);
    for (let place = 0; place < path.length; place++) out[place] = shop.graph.labels[path.machines[place]];
    return path.length;
  }

  /**
   * An order's makespan along the last problem's critical path, by its class's formula: exact for classes 1 to 3 and an
   * upper bound for class 4. Null outside the classes, and with skips or lags.
   */
  formulaMakespan(order: Uint16Array): number | null {
    this.checkOrder(order);
    if (this.outcome.class === null || !this.shop.plain) return null;
    this.path.select(0, this.shop.jobs);
    return formulaMakespan(this.shop, this.path, this.recogniser, order);
  }

  private load(durations: Int32Array, jobs: number, machines: number, options: OrderOptions): void {
    const { edges, lags } = options;
    checkLength("durations", durations, jobs * machines);
    if (lags !== undefined) checkLength("lags", lags, jobs * machines);
    if (edges === undefined) {
      this.shop.graph.loadChain(machines);
    } else {
      const edgeCount = options.edgeCount ?? (edges.length + 1) >> 1;
      checkWhole("edgeCount", edgeCount, 0, edges.length >> 1, "the whole pairs in edges");
      this.shop.graph.loadEdges(machines, edges, edgeCount);
    }
    this.shop.load(durations, lags, jobs);
    this.paths.measure();
    this.loaded = true;
  }

  private classify(): void {
    const { outcome, path, recogniser, nearest } = this;
    path.select(0, this.shop.jobs);
    const exact = recogniser.recognise(path);
    if (!exact) nearest.fit(path);
    outcome.class = exact ? recogniser.class : null;
    outcome.nearestClass = exact ? recogniser.class : nearest.class;
    outcome.fit = exact ? CERTAIN : nearest.confidence;
    outcome.lowerBound = this.bound.compute();
  }

  private arrange(method: Method, effort: number): void {
    const { outcome, best } = this;
    this.applyRule(method === "auto" ? "classes" : method, best);
    outcome.totalFlowTime = this.shop.totalFlowTime(best);
    let exhaustive = false;
    if (method === "auto" && outcome.totalFlowTime > outcome.lowerBound) {
      this.adoptIfBetter("fifo");
      this.adoptIfBetter("spt");
      if (effort > 0 && outcome.totalFlowTime > outcome.lowerBound) exhaustive = this.search(effort);
    }
    outcome.optimal = exhaustive || outcome.totalFlowTime === outcome.lowerBound;
  }

  /** Improves on the best order so far, and says whether every other was ruled out. */
  private search(effort: number): boolean {
    const { outcome, best, beam, shop } = this;
    const width = beamWidth(effort, shop.jobs);
    if (width > 0) {
      beam.improve(best, outcome.totalFlowTime, width);
      outcome.totalFlowTime = shop.totalFlowTime(best);
      if (beam.exhaustive || outcome.totalFlowTime === outcome.lowerBound) return true;
    }
    const afterBeam = shop.plain ? POLISH_TIMINGS.plain : POLISH_TIMINGS.routes;
    const timings = effort * (width > 0 ? afterBeam : POLISH_TIMINGS.alone);
    outcome.totalFlowTime = this.localSearch.improve(best, timings);
    return false;
  }

  private adoptIfBetter(rule: Exclude<Method, "auto">): void {
    this.applyRule(rule, this.scratch);
    const total = this.shop.totalFlowTime(this.scratch);
    if (total >= this.outcome.totalFlowTime) return;
    this.outcome.totalFlowTime = total;
    copyOrder(this.scratch, this.best, this.shop.jobs);
  }

  private applyRule(rule: Exclude<Method, "auto">, order: Uint16Array): void {
    const { shop, byLength } = this;
    if (shop.jobs === 0) return;
    if (rule === "classes") {
      this.planner.plan(this.outcome.class === null ? null : this.recogniser, order);
      return;
    }
    byLength.clear();
    for (let job = 0; job < shop.jobs; job++) byLength.push(rule === "spt" ? shop.totalWork(job) : 0, job);
    byLength.sort();
    for (let place = 0; place < shop.jobs; place++) order[place] = byLength.items[place];
  }

  private checkLoaded(): void {
    if (!this.loaded) throw new RangeError("no problem is loaded; call order() first");
  }

  private checkOrder(order: Uint16Array): void {
    const { jobs } = this.shop;
    this.checkLoaded();
    checkLength("order", order, jobs);
    const seen = this.scratch.fill(0, 0, jobs);
    for (let place = 0; place < jobs; place++) {
      if (order[place] < jobs && seen[order[place]]++ === 0) continue;
      throw new RangeError(`order has job ${order[place]} at place ${place}; give each job from 0 to ${jobs - 1} once`);
    }
  }
}
