export { SKIP } from "./flow-shop.js";
export { type Capacity, METHODS, type Method, type OrderOptions, type OrderResult } from "./options.js";
export { Scheduler } from "./scheduler.js";
export type { SolvableClass } from "./solvable-class.js";
