import { type Fields, fieldsOf } from "../common/json-lines.js";
import type { Agent, Container } from "./container.js";

export const PARAMETER_REQUEST = "org.arl.fjage.param.ParameterReq";

export interface Parameter {
  get(): unknown;
  /** Absent if it is read only. It may limit the value, or ignore it. */
  set?(value: unknown): void;
}

export type ParameterSet = Readonly<Record<string, Parameter>>;

export function fixed(value: unknown): Parameter {
  return { get: (): unknown => value };
}

/** A parameter that takes a value of the kind that it has. A number is held within `range`. */
export function stored<Holder>(holder: Holder, key: keyof Holder, range?: readonly [number, number]): Parameter {
  return {
    get: (): unknown => holder[key],
    set(value: unknown): void {
      if (typeof value !== typeof holder[key]) return;
      holder[key] = (range ? Math.min(range[1], Math.max(range[0], Number(value))) : value) as Holder[keyof Holder];
    },
  };
}

/** Answers a `ParameterReq`. An unknown name, or a write that cannot be done, is left out of the answer. */
export function answerParameters(container: Container, agent: Agent, request: Fields, set: ParameterSet): void {
  const entries = [request, ...(Array.isArray(request.requests) ? request.requests.map(fieldsOf) : [])];
  const asked = entries.filter(({ param }) => typeof param === "string");
  const readOnly: string[] = [];
  const all = (asked.length > 0 ? asked : Object.keys(set).map((param): Fields => ({ param }))).flatMap(
    ({ param, value }) => {
      const name = String(param).split(".").at(-1) ?? "";
      const writes = value !== undefined && value !== null;
      if (!Object.hasOwn(set, name) || (writes && set[name].set === undefined)) return [];
      if (writes) set[name].set?.(value);
      const shown = container.old ? `org.arl.unet.Param.${name}` : String(param);
      if (set[name].set === undefined) readOnly.push(shown);
      return [[shown, set[name].get()] as const];
    },
  );
  const [[param, value] = [null, null], ...rest] = all;
  const values = rest.length === 0 ? null : Object.fromEntries(rest);
  const fields = { index: -1, values, param, value, readonly: readOnly };
  container.reply(agent, request, "org.arl.fjage.param.ParameterRsp", "INFORM", fields);
}
