import { sonarPicture } from "../../hil/demo/sonar-picture.js";

const fresh = { ageIsLowerBound: false, stale: false };

function vehicle(id, [east, north], { ageS = 12, stale = false, status = {} } = {}) {
  const place = ([x, y]) => [-1.9 + (east + x) / 60_370, 57.12 + (north + y) / 111_195];
  const track = [
    [0, 0],
    [0, 300],
    [70, 300],
    [70, 0],
    [140, 0],
    [140, 40 * id],
  ].map(place);
  const [x, y] = track.at(-1);
  const fields = Object.entries({ state: "MISSION", battery_percent: 96 - 4 * id, ...status });
  return {
    id,
    position: { unit: "degrees", x, y, depthM: 15 * id, headingDeg: 0, ...fresh, ageS, stale },
    track,
    readings: [
      { topic: "seahop.Position", fields: [["speed_mps", 1.5]], ...fresh, ageS, stale },
      { topic: "seahop.Status", fields, ...fresh, ageS: ageS + 40, stale },
    ],
  };
}

/** A dive in trouble, as the agent's answers would give it: the page's rarer states, all at once. */
export function fleetInTrouble(status) {
  const route = (path, remembered = false) => ({
    to: path.at(-1),
    via: path[1],
    path,
    costS: 3 * path.length,
    static: false,
    remembered,
  });
  const link = {
    state: "up",
    deliveryIn: 0.9,
    deliveryOut: 0.85,
    travelMs: 550,
    heardAgoS: 4,
    signal: { snrDb: 14.2, levelDb: -48 },
  };
  const abort = { id: "1-all-7", from: 1, to: "all", bytes: 5, topic: null, priority: "urgent", ageS: 140 };
  const answers = {
    recipients: null,
    receipt: true,
    progress: 1,
    recall: null,
    outdated: false,
    state: "forwarded",
    reason: "",
  };
  const message = { ...fresh, priority: "normal", picture: false, recalled: false, outdated: false };
  const transfer = {
    direction: "in",
    from: 3,
    to: 1,
    bytes: 6144,
    doneBytes: 3900,
    progress: 0.63,
    bytesPerS: 7.4,
    leftS: 300,
  };
  return {
    "v1/status": {
      ...status,
      name: "ship",
      modem: { ...status.modem, connected: true, reason: null },
      fleet: [
        { id: 2, name: "petrel", lastHeardS: 4, hops: 1 },
        { id: 3, name: "skua", lastHeardS: 20, hops: 2 },
        { id: 4, name: "fulmar", lastHeardS: 960, hops: 1 },
      ],
      neighbours: [
        { id: 2, ...link },
        { id: 4, ...link, state: "down", heardAgoS: 960, signal: null },
      ],
      routes: [route([1, 2]), route([1, 2, 3]), route([1, 4], true)],
      transfers: [{ ...transfer, id: "3-1-40", topic: "wreck-2.png", idleS: 5 }],
      broadcasts: [{ ...abort, expiresInS: 760 }],
      sharing: { mode: "turns", leader: 2, activeSenders: 3 },
      ordering: { sessionsWithChoice: 30, sessionsChanged: 9, savedS: 250 },
    },
    "page/fleet": {
      run: "one",
      ttlS: 3600,
      types: [],
      vehicles: [
        {
          id: 1,
          position: { unit: "degrees", x: -1.9, y: 57.12, depthM: null, headingDeg: null, ageS: 0, ...fresh },
          track: [],
          readings: [],
        },
        vehicle(2, [680, -160]),
        vehicle(3, [1420, -60], { ageS: 31, status: { leak: true } }),
        vehicle(4, [120, 330], { ageS: 975, stale: true }),
      ],
      received: [
        {
          ...message,
          id: "2-1-9",
          serial: 9,
          from: 2,
          topic: null,
          bytes: 17,
          ageS: 50,
          preview: "contact on lane 3",
          recalled: true,
        },
        {
          ...message,
          id: "3-1-8",
          serial: 8,
          from: 3,
          topic: "wreck-1.png",
          bytes: 2900,
          ageS: 700,
          preview: "a PNG picture",
          picture: true,
        },
      ],
      sent: [
        { ...abort, ...answers, preview: "ABORT", confirmedBy: [2, 3], notConfirmedBy: [4] },
        {
          ...{
            ...abort,
            ...answers,
            id: "1-all-5",
            ageS: 400,
            priority: "normal",
            preview: "SURVEY B",
            state: "cancelled",
          },
          ...{ confirmedBy: [2], notConfirmedBy: [3, 4], recall: { hadIt: [2], stopped: [3], unanswered: [4] } },
        },
      ],
    },
    "page/picture": { url: `data:image/png;base64,${Buffer.from(sonarPicture(0)).toString("base64")}` },
  };
}

/** Gives the page these answers in place of its agent's. They may be changed afterwards. */
export async function answerWith(page, answers) {
  for (const path of Object.keys(answers))
    await page.route(`**/${path}*`, (route) => route.fulfill({ json: answers[path] }));
}
