import { readdirSync, readFileSync, renameSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { MessageTypes } from "../../src/agent/message-types.js";
import { scratchDir, seahop } from "../support/cli.js";
import { BUSY_LINE, firstLog, loggedFleet, loggedRun } from "../support/dive.js";
import { addEvents, rewriteLog } from "../support/log-records.js";
import { expectInert, fitsItsWindow, HOSTILE, useBrowser } from "./browser.js";

const open = useBrowser();
const text = (page, selector) => expect.poll(() => page.locator(selector).first().innerText());

async function openReport(args, options = {}) {
  const file = join(scratchDir(), "report.html");
  const { status, stderr, stdout } = await seahop(...args, "--html", file);
  expect(status, stderr).toBe(0);
  return { ...(await open(pathToFileURL(file).href, { offline: true, ...options })), stdout };
}

/** How many pixels of a card's chart have one of the style sheet's colours. */
function painted(page, card, colour) {
  return expect.poll(() =>
    page.locator(`#${card} canvas`).evaluate((canvas, name) => {
      const wanted = Number.parseInt(getComputedStyle(canvas).getPropertyValue(`--${name}`).slice(1), 16);
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return data.filter((red, at) => at % 4 === 0 && ((red << 16) | (data[at + 1] << 8) | data[at + 2]) === wanted)
        .length;
    }, colour),
  );
}

test("the report needs no network, draws every chart, and agrees with the simulator's own count", async () => {
  const { dir, result } = await loggedRun();
  const { page, requests } = await openReport(["replay", dir]);

  await text(page, ".top .badge").toMatch(/^Replay: No mismatch/);
  await text(page, ".tile").toContain(`${result.delivered} of ${result.offered}`);
  for (const colour of ["sent", "other", "heard", "lost"]) await painted(page, "timeline", colour).toBeGreaterThan(5);
  await painted(page, "queues", "queue").toBeGreaterThan(50);
  await painted(page, "links", "good-fill").toBeGreaterThan(500);
  const bars = await page.locator(".histogram rect title").allTextContents();
  expect(bars.reduce((count, title) => count + Number.parseInt(title, 10), 0)).toBe(result.delivered);
  expect(requests.filter((url) => !/^(file|blob|data):/.test(url))).toEqual([]);
});

test("the timeline zooms and pans, and tells what is under the pointer", async () => {
  const { page } = await openReport([
    "replay",
    (await loggedRun({ ...BUSY_LINE, durationS: 2400 })).dir,
    "--until",
    "1800",
  ]);
  const canvas = page.locator("#timeline canvas");
  await text(page, "#span").toBe("0:00:00 to 0:30:00");
  await page.getByRole("button", { name: "Zoom in" }).click();
  await text(page, "#span").toBe("0:10:00 to 0:20:00");
  await canvas.press("ArrowLeft");
  await text(page, "#span").toBe("0:08:00 to 0:18:00");

  const { x, y, width } = await canvas.boundingBox();
  await page.mouse.move(x + 100, y + 40);
  await page.mouse.down();
  await page.mouse.move(x + width - 50, y + 40, { steps: 3 });
  await page.mouse.up();
  await text(page, "#span").toBe("0:00:00 to 0:10:00");
  await page.mouse.wheel(0, -120);
  await text(page, "#span").toMatch(/^0:03:\d\d to 0:09/);

  const tips = new Set();
  for (let across = 200; across < width && tips.size < 4; across += 6) {
    await page.mouse.move(x + across, y + 40);
    tips.add(await page.locator("#timeline .tip").textContent());
  }
  expect([...tips].join()).toMatch(/node 1 (sent|heard node 2): \d+ bytes/);
  await page.getByRole("button", { name: "All" }).click();
  await text(page, "#span").toBe("0:00:00 to 0:30:00");
});

test("the network shows routes form, and a node stop", async () => {
  const events = [
    { atS: 1000, powerOff: 2 },
    { atS: 1300, powerOn: 2 },
  ];
  const { page } = await openReport(["replay", (await loggedRun({ ...BUSY_LINE, events })).dir]);
  const count = (selector) => expect.poll(() => page.locator(`#network svg ${selector}`).count());
  const slider = page.getByRole("slider");

  await slider.fill("0");
  await count(".hop").toBe(0);
  await slider.fill("600000");
  await count(".hop").toBe(2);
  await count(".link").toBe(2);
  await page.locator('#network [data-node="1"]').click();
  await text(page, "#network .routes").toContain("1 → 2 → 3");
  await slider.fill("1200000");
  await count('.absent[data-node="2"]').toBe(1);
  await page.locator('#network [data-node="2"]').click();
  await text(page, "#incidents tbody").toMatch(/^0:1\d:\d\d\s+2\s+stopped; running again 5 min/);
});

test("a session shows the same messages before and after ordering, and the report says what that saved", async () => {
  const { page } = await openReport(["replay", (await loggedRun()).dir]);
  await text(page, "#ordering").toMatch(
    /^Ordering changed \d+ of the \d+ sessions .* saved a waiting message [\d.]+ s on average/,
  );
  await page.locator("#session .before").waitFor();
  const [before, after] = await Promise.all(
    [".before", ".after"].map((part) => page.locator(`#session ${part} b`).allTextContents()),
  );
  expect(before).toEqual(before.map((_, index) => String(index + 1)));
  expect(after).not.toEqual(before);
  expect(after.toSorted()).toEqual(before.toSorted());

  const third = page.locator("#sessions tbody button").nth(2);
  await third.click();
  await text(page, "#session strong").toContain(await third.innerText());
});

test("payloads, topics and file names that look like HTML stay text", async () => {
  const { dir, fleet } = await loggedFleet();
  const ids = HOSTILE.map(
    (words) => fleet.node(1).send({ to: 3, payload: Buffer.from(words), topic: "<b>bold</b>" }).id,
  );
  fleet.runFor(900);
  fleet.close();
  const named = join(dir, HOSTILE[0]);
  renameSync(join(dir, "node-1"), named);
  truncateSync(join(named, "logs/session-000001.cbor"), statSync(join(named, "logs/session-000001.cbor")).size - 3);
  const { page } = await openReport(["replay", named]);

  expect(await page.title()).toContain(HOSTILE[0]);
  await text(page, ".notices").toContain(`${HOSTILE[0]}/logs/session-000001.cbor: torn tail`);
  for (const [index, id] of ids.entries()) {
    await page.getByRole("button", { name: id }).click();
    await text(page, "#story").toContain(`<b>bold</b>: ${HOSTILE[index]}`);
  }
  await page.getByRole("searchbox").fill("<img");
  await expect.poll(() => page.locator("#messages .split > :first-child tbody tr").count()).toBe(1);
  await page.getByRole("button", { name: "Show on the timeline" }).click();
  await expectInert(page);
});

test("a stuck transfer comes first, and tracks, turns and signal are drawn, whatever the nodes are called", async () => {
  const types = await MessageTypes.load(["seahop/fleet.proto"]);
  const { dir, fleet } = await loggedFleet();
  fleet.runFor(300);
  const { id } = fleet.node(3).send({ to: 1, payload: new Uint8Array(6000), topic: "<b>bold</b>" });
  for (let count = 0; count < 30; count++) {
    fleet.node(2).send({ to: 1, ...types.encode("Position", { lat: 57 + count / 5000, lon: -2 }) });
    if (count === 3) fleet.node(3).modem.unplug();
    fleet.runFor(30);
  }
  fleet.close();
  const name = "<img src=x onerror=hacked=1>";
  rewriteLog(
    firstLog(dir, 1),
    (body, kind) => kind === 0 && Object.assign(body[0], { legend: { names: { 2: name, 3: name } } }),
  );
  addEvents(firstLog(dir, 1), (sinceMs) => [
    { type: "sharing", mode: sinceMs > 400_000 && sinceMs < 800_000 ? "turns" : "contention" },
    { type: "signal", from: 2, signal: { snrDb: sinceMs < 600_000 ? 20 : 5, dopplerMps: 1.5 } },
  ]);
  const { page } = await openReport(["replay", dir, "--no-verify"], { viewport: { width: 820, height: 1180 } });

  await text(page, "#problems h2").toMatch(
    new RegExp(`^A transfer of 6.0 kB from ${name} to node 1 was unfinished after 1[45] min`),
  );
  await text(page, "#problems").toMatch(
    /\d+ % had arrived, and nothing moved in the last 1\d min.*with the modem down/,
  );
  await text(page, "#messages tbody tr").toMatch(new RegExp(`^${id}.*\\d+ % after 1[45] min`, "s"));
  await text(page, "#delays header").toMatch(/but 1 not delivered after 1[45] min/);
  await text(page, "#queues header").toMatch(/the tallest bar is \d{3} messages and fragments/);
  await text(page, "#turns").toMatch(/took turns for [67] min/);
  await painted(page, "timeline", "turns").toBeGreaterThan(1000);
  await text(page, "#signals .note").toContain("from 5 dB at its bottom to 20 dB at its top");
  await painted(page, "signals", "sent").toBeGreaterThan(50);
  expect((await page.locator("#tracks .track").getAttribute("points")).split(" ")).toHaveLength(30);
  expect(await page.locator("#tracks .name").textContent()).toBe(name);

  const north = () => page.locator("#tracks .mark").evaluate((mark) => -mark.transform.baseVal[0].matrix.f);
  const atEnd = await north();
  await page.getByRole("slider").fill("400000");
  await expect.poll(north).toBeLessThan(atEnd);
  await page.getByRole("searchbox").fill('"lat":57.0002');
  await text(page, "#messages tbody").toContain('{"lat":57.0002,"lon":-2}');
  await expectInert(page);
  expect(await fitsItsWindow(page)).toBe(true);
});

test("the log of a lone node that did nothing makes a page too, on a phone in the dark", async () => {
  const { dir, fleet } = await loggedFleet();
  fleet.close();
  const { page } = await openReport(["replay", firstLog(dir, 1)], {
    viewport: { width: 390, height: 800 },
    colorScheme: "dark",
  });
  await text(page, "#links").toContain("No node heard another");
  expect(await page.locator("main").innerText()).not.toMatch(/NaN|undefined|Infinity/);
  expect(await fitsItsWindow(page)).toBe(true);
});

test("a late file of one node shows the routes that it opened with, and counts no message lost that left", async () => {
  const { dir } = await loggedRun({ ...BUSY_LINE, loss: 0, durationS: 3600 }, { logLimits: { maxFileBytes: 20_000 } });
  const names = readdirSync(join(dir, "node-3/logs"));
  const { page } = await openReport(["replay", join(dir, "node-3/logs", names.at(-2))]);
  await page.getByRole("slider").fill("0");
  await page.locator('#network [data-node="3"]').click();
  await text(page, "#network .routes").toContain("3 → 2 → 1");
  await text(page, ".tile").toContain("left for nodes without a log");
  await text(page, "#delays h2").toContain("first hop");
});

test("with more messages than a page or a scenario can list, the page ends early and the scenario gives rates", async () => {
  const { dir, fleet } = await loggedFleet();
  for (let round = 0; round < 510; round++) {
    for (let count = 0; count < 100; count++) fleet.node(1).send({ to: 9, payload: new Uint8Array(10), ttlS: 5 });
    fleet.runFor(10);
  }
  fleet.close();
  const scenario = join(dir, "again.json");
  const { page, stdout } = await openReport(["replay", dir, "--no-verify", "--to-scenario", scenario]);

  expect(stdout).toMatch(/the page is full at 1:23:\d\d; for the rest, give seahop replay --from (4999|5000)/);
  await text(page, ".notices").toContain("the page is full");
  await text(page, ".tile").toContain("0 of 50,000");
  expect(JSON.parse(readFileSync(scenario)).traffic).toMatchObject([{ from: 1, to: 9, everyS: 0.1, bytes: [10, 10] }]);
  await text((await openReport(["replay", dir, "--no-verify", "--from", "4997"])).page, ".tile").toContain(
    "0 of 1,000",
  );
});

test("sim writes the same page", async () => {
  const { page, stdout } = await openReport(["sim", "tree-burst", "--json"]);
  const { delivered, offered } = JSON.parse(stdout);
  await text(page, ".tile").toContain(`${delivered} of ${offered}`);
  await expect.poll(() => page.locator("#network .node").count()).toBe(7);
});
