import { MODEM_NAMES } from "../../../firmware-bridge/registry.js";
import { randomInteger, seededRandom } from "../../../hil/random.js";
import { defineScenario } from "../../../hil/scenario/load.js";
import { prepare } from "../../../hil/scenario/setup.js";
import { slotsToTry } from "../../../hil/sim/slots.js";
import { PRIORITIES } from "../../../src/network/config.js";

export const RANGE_M = 1200;
/** Messages are sent and faults begin within this time. */
export const BUSY_S = 900;
export const LONGEST_FAULT_S = 300;
/** Longer than any world runs. */
export const LONG_LIFE_S = 7 * 86_400;

/** Ways in which nothing can be delivered. Each world ends in one. */
const DEAD_ENDS = ["no links", "deaf sender", "absent destination", "full inboxes"];
const TOPICS = ["nav", "battery", "sonar", "image"];

function dice(seed: number) {
  const random = seededRandom(seed, "world");
  const whole = (least: number, most: number) => randomInteger(random, least, most);
  return {
    whole,
    /** At least `least` of the choices, in any order. */
    someOf: <T>(choices: readonly T[], least: number) =>
      choices
        .map((choice) => ({ choice, place: random() }))
        .sort((a, b) => a.place - b.place)
        .slice(0, whole(least, choices.length))
        .map(({ choice }) => choice),
    chance: (share: number) => random() < share,
    pick: <T>(choices: readonly T[]) => choices[whole(0, choices.length - 1)],
  };
}

/** Each node lies within range of an earlier one, so the fleet starts out connected. */
function drawNodes({ whole, pick }) {
  const nodes = [{ id: 1, at: [0, 0, 20] }];
  for (let left = pick([1, 2, 2, 3, 3, 4, 5, 7]); left > 0; left--) {
    const [[x, y], angle, metres] = [pick(nodes).at, whole(0, 628) / 100, whole(300, RANGE_M - 50)];
    nodes.push({
      id: nodes.length + 1,
      at: [x + metres * Math.cos(angle), y + metres * Math.sin(angle), 20].map(Math.round),
    });
  }
  return nodes;
}

/** From the shortest slot that holds a frame to one of forty, or the default. */
async function drawSlot({ pick, whole }, scenario) {
  const [one, two] = slotsToTry(await prepare(await defineScenario(scenario), {}));
  const frameS = Math.max(two.slotS - one.slotS, one.slotS - one.guardS);
  const frames = pick([null, 0, whole(0, 30) / 10, whole(3, 16), whole(16, 40)]);
  return frames === null ? {} : { slotS: Math.ceil(100 * (one.slotS + frames * frameS)) / 100 };
}

function drawDestination({ chance, pick, someOf }, others: number[]) {
  if (chance(0.25)) return "all";
  return others.length > 1 && chance(0.15) ? someOf(others, 2).sort() : pick(others);
}

function drawMessages(roll, ids: number[]) {
  const { whole, chance, pick } = roll;
  const messages = [];
  for (let left = whole(4, 14); left > 0; left--) {
    const from = pick(ids);
    const newestOnly = chance(0.25);
    const request = {
      to: drawDestination(
        roll,
        ids.filter((id) => id !== from),
      ),
      ttlS: chance(0.15) ? whole(3, 200) : LONG_LIFE_S,
      ...(chance(0.4) && { priority: pick(PRIORITIES) }),
      ...(chance(newestOnly ? 0.8 : 0.2) && { topic: pick(["nav", ...TOPICS]) }),
      ...(newestOnly && { newestOnly }),
      ...(chance(0.15) && { reliable: false }),
      ...(chance(0.3) && { receipt: true }),
      ...(chance(0.1) && { countOffTime: true }),
    };
    const bytes = pick([4, 4, 12, 20, whole(4, 70), whole(4, 70), whole(70, 300)]);
    let atS = whole(0, BUSY_S - 200);
    for (let repeats = newestOnly ? whole(2, 5) : pick([1, 1, 1, 4]); repeats > 0; repeats--) {
      const withdrawal = chance(0.1) && {
        [pick(["cancelAfterS", "recallAfterS", "recallAfterS"])]: pick([0, whole(1, 10), whole(10, 200)]),
      };
      messages.push({ atS, from, bytes, ...request, ...withdrawal });
      atS += pick([0, 1, whole(2, 50)]);
    }
  }
  return messages.sort((a, b) => a.atS - b.atS);
}

function drawPings({ whole, pick, someOf }, ids: number[]) {
  return Array.from({ length: whole(0, 2) }, () => {
    const [from, to] = someOf(ids, 2);
    return { atS: whole(0, BUSY_S), from, to, timeoutS: pick([10, 60, 300]) };
  });
}

/** What each node has that is not the default. */
function drawSettings({ whole, chance, pick, someOf }, ids: number[], access: string) {
  const [shared, oddShare] = [pick([[], TOPICS, someOf(TOPICS, 1)]), pick([0, 0, 0.4])];
  return ids.map((node) => ({
    node,
    topics: chance(oddShare) ? someOf(TOPICS, 0) : someOf(shared, shared.length),
    ...(chance(0.15) && { queue: whole(2, 16) }),
    ...(chance(0.25) && { inbox: whole(1, 3) }),
    ...(access === "adaptive" && chance(0.15) && { noWallClock: true }),
  }));
}

function drawFaults({ whole, pick, someOf }, ids: number[], links: number[][]) {
  const onNode = (kind: string, forS?: number) => ({
    atS: whole(0, BUSY_S),
    kind,
    node: pick(ids),
    ...(forS && { forS }),
  });
  const onLink = (forS?: number) => {
    const [from, to] = pick(links);
    return { atS: whole(0, BUSY_S), kind: pick(["cut", "cut one way"]), from, to, ...(forS && { forS }) };
  };
  const some = (count: number, draw: () => object) => Array.from({ length: count }, draw);
  const aWhile = () => whole(1, LONGEST_FAULT_S);
  return [
    ...some(whole(0, 5), () => onNode(pick(["power cut", "kill", "full disk", "inbox unread"]), aWhile())),
    ...some(whole(0, 3), () => onLink(aWhile())),
    ...some(pick([0, 0, 1, 1, 2]), () => onLink()),
    ...some(pick([0, 0, 0, 1]), () => onNode("wipe")),
    ...some(pick([0, 0, 0, 1]), () => ({ ...onNode("new topics"), topics: someOf(TOPICS, 0) })),
  ].sort((a, b) => a.atS - b.atS);
}

/** A fleet, what its users send and what goes wrong. A fault without `forS` is for good. */
export async function drawWorld(seed: number) {
  const roll = dice(seed);
  const { chance, pick } = roll;
  const nodes = drawNodes(roll);
  const ids = nodes.map(({ id }) => id);
  const inRange = (a, b) => a !== b && Math.hypot(a.at[0] - b.at[0], a.at[1] - b.at[1]) <= RANGE_M;
  const links = nodes.flatMap((a) => nodes.filter((b) => inRange(a, b)).map((b) => [a.id, b.id]));
  const messages = drawMessages(roll, ids);
  const faults = drawFaults(roll, ids, links);
  const [sender, deadEnd, fleetKey, access] = [
    pick(ids),
    pick(DEAD_ENDS),
    chance(0.4),
    pick(["adaptive", "adaptive", "tdma"]),
  ];
  const scenario = {
    rangeM: RANGE_M,
    loss: pick([0, 0.1, 0.3]),
    modem: pick(["nm3", ...MODEM_NAMES]),
    fleetKey,
    nodes,
  };
  const tdma = access === "tdma" ? await drawSlot(roll, scenario) : {};
  return {
    seed,
    access,
    scenario: { ...scenario, tdma },
    ids,
    links,
    settings: drawSettings(roll, ids, access),
    pings: drawPings(roll, ids),
    messages,
    faults,
    ending: { sender, deadEnd },
  };
}

export function words(fields: object): string {
  return Object.entries(fields)
    .map(([key, value]) => (value === true ? key : `${key} ${Array.isArray(value) ? `[${value.join(" ")}]` : value}`))
    .join(", ");
}

export function describeWorld({ seed, access, scenario, links, settings, pings, messages, faults, ending }): string {
  const { modem, loss, fleetKey, tdma, nodes } = scenario;
  const hears = (id: number) => links.flatMap(([from, to]) => (from === id ? [to] : [])).join(" ");
  const timeline = [
    ...messages.map(({ atS, ...rest }, at) => ({
      atS,
      text: `message ${at}: ${words(rest).replace(`, ttlS ${LONG_LIFE_S}`, "")}`,
    })),
    ...pings.map(({ atS, ...rest }) => ({ atS, text: `ping: ${words(rest)}` })),
    ...faults.map(({ atS, kind, ...rest }) => ({ atS, text: `${kind.toUpperCase()}: ${words(rest)}` })),
  ];
  return [
    `Run it alone: SEAHOP_SEED=${seed} SEAHOP_RUNS=1 npx vitest run test/network/guarantees`,
    "Add SEAHOP_TRACE=ID for the events of one message, or SEAHOP_TRACE=. for all events.",
    words({ modem, access, ...tdma, loss, ...(fleetKey && { fleetKey }) }),
    ...nodes.map(({ id, at }) => `${words(settings[id - 1])}, at ${at.slice(0, 2)}, reaches ${hears(id)}`),
    ...timeline.sort((a, b) => a.atS - b.atS).map(({ atS, text }) => `${String(atS).padStart(4)} s  ${text}`),
    `at the end: ${words(ending)}`,
  ].join("\n");
}
