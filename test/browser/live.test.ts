import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { embedAgent } from "../support/agent.js";
import { scratchDir } from "../support/cli.js";
import { ptyModems } from "../support/modems.js";
import { expectInert, fitsItsWindow, HOSTILE, useBrowser } from "./browser.js";
import { answerWith, fleetInTrouble } from "./fleet-at-sea.js";

const open = useBrowser();
const text = (page, selector) => expect.poll(() => page.locator(selector).first().innerText());
const urlOf = async (agent) => (await agent.client.status()).agent.tcpUrl;

async function send(page, to, words) {
  await page.getByLabel("Message", { exact: true }).fill(words);
  await page.getByLabel("To", { exact: true }).fill(to);
  await page.getByRole("button", { name: "Send" }).click();
}

const schemas = ["seahop/fleet.proto"];
const names = { 1: "ship", 2: "petrel" };

async function pair() {
  const modems = await ptyModems({ modem: "nm3" });
  const [near, far] = await Promise.all(
    [1, 2].map((id) => embedAgent({ id, port: modems.port(id), rangeM: 500, tcp: { port: 0 }, names, schemas })),
  );
  return { modems, near, far, url: await urlOf(near) };
}

async function inTrouble(change = () => {}, options = {}) {
  const agent = await embedAgent({ tcp: { port: 0 } });
  const answers = fleetInTrouble(await agent.client.status());
  change(answers);
  const { page } = await open(await urlOf(agent), options);
  await answerWith(page, answers);
  await page.locator("#map .mark").nth(3).waitFor();
  return { page, answers };
}

test("it shows modem, neighbours, routes and messages, sends from its box, and keeps HTML as text", async () => {
  const { modems, near, far, url } = await pair();
  const { page, requests } = await open(url);
  await text(page, ".tile").toContain("Connected");

  await page.getByLabel("Topic").fill("<b>bold</b>");
  await send(page, "petrel", HOSTILE[0]);
  await text(page, "#sent").toMatch(/^Queued as 1-2-\d+/);
  await far.client.send({ to: 1, text: HOSTILE[1] });
  await text(page, ".command").toMatch(/<b>bold<\/b>.*<img.*(delivered|✓ petrel)/s);
  await text(page, "#received").toContain(HOSTILE[1]);
  await text(page, "#network tbody").toMatch(/^petrel\s+up/);
  await text(page, "#network").toContain("1 → 2");
  await text(page, "#verdict").toBe("1 vehicle in contact");
  await text(page, "#map").toContain("ranges");
  await expect.poll(() => page.locator('#map [data-node="2"] circle').count()).toBe(1);
  await expectInert(page);
  expect((await far.client.inbox()).map((message) => message.text)).toEqual([HOSTILE[0]]);
  expect(await near.client.inbox()).toHaveLength(1);
  expect(requests.filter((address) => !address.startsWith(url))).toEqual([]);

  modems.modem(1).unplug();
  await text(page, "#verdict").toContain("The modem is not connected");
});

test("positions, values and a picture show with no more config, after a program has taken them", async () => {
  const { near, far, url } = await pair();
  const dot = "R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7";
  await near.client.send({ to: 2, type: "Position", value: { lat: 57.12, lon: -1.9 } });
  for (const message of [
    { type: "Position", value: { lat: 57.123, lon: -1.89, depth_m: 41.5, heading_deg: 90 } },
    { type: "Status", value: { battery_percent: 71, note: "<b>bold</b>" } },
    { topic: "<i>", value: { [HOSTILE[0]]: "<b>bold</b>" } },
    { topic: "dot.gif", payload: Buffer.from(dot, "base64") },
  ])
    await far.client.send({ to: 1, ...message });
  await expect.poll(() => near.client.inbox()).toHaveLength(4);
  await near.client.acknowledge((await near.client.inbox()).map(({ serial }) => serial));

  const { page } = await open(url);
  await text(page, ".vehicle").toMatch(/petrel.*57\.12300° N, 1\.89000° W.*s ago.*depth\s+41\.5 m.*battery\s+71 %/s);
  await text(page, ".vehicle").toContain(HOSTILE[0]);
  await expect.poll(() => page.locator("#received tbody tr").count()).toBe(4);
  await expect.poll(() => page.locator(".gallery img").evaluate((image) => image.naturalWidth)).toBe(1);
  await expectInert(page);

  // The vehicle is 604 m east and 334 m north of the ship, and the scale bar must agree.
  const [ship, petrel, bar] = await page.evaluate(() => [
    ...[1, 2].map((id) => {
      const { e, f } = document.querySelector(`#map [data-node="${id}"] .mark`).transform.baseVal[0].matrix;
      return [e, f];
    }),
    [
      document.querySelector("#map .scale path").getBBox().width,
      Number.parseFloat(document.querySelector("#map .scale").textContent),
    ],
  ]);
  expect(((petrel[0] - ship[0]) * bar[1]) / bar[0]).toBeCloseTo(604, -1);
  expect(((ship[1] - petrel[1]) * bar[1]) / bar[0]).toBeCloseTo(334, -1);
});

test("a message to all is sent only once that is confirmed, with the chosen lifetime, and can be recalled", async () => {
  const agent = await embedAgent({ tcp: { port: 0 }, names });
  const { page } = await open(await urlOf(agent));
  const dialog = page.getByRole("dialog");
  await page.getByLabel("Lifetime").selectOption("15 min");
  await page.getByLabel("Priority").selectOption("urgent");
  await page.getByLabel("Ask for receipts").uncheck();
  await send(page, "ALL", HOSTILE[0]);
  await text(page, "dialog").toMatch(/<img.*petrel, and to any vehicle that comes into reach within 15 min/s);
  await page.keyboard.press("Enter");
  await dialog.waitFor({ state: "detached" });
  expect(await agent.client.recentMessages()).toEqual([]);

  const posted = page.waitForRequest("**/v1/messages");
  await page.getByRole("button", { name: "Send" }).click();
  await dialog.getByRole("button", { name: "Send to all" }).click();
  expect((await posted).postDataJSON()).toMatchObject({ to: "all", ttlS: 900, priority: "urgent", receipt: false });

  const recalled = page.waitForRequest(/messages\/1-all-\d+\?recall=true$/);
  await page.getByRole("button", { name: /^Recall 1-all/ }).click();
  await dialog.getByRole("button", { name: "Recall" }).click();
  await recalled;
  await expect.poll(() => agent.client.recentMessages()).toMatchObject([{ state: "cancelled" }]);
  await expectInert(page);
});

test("a typed value is checked by field, and a number is never rounded on its way", async () => {
  const { page } = await open(await urlOf(await embedAgent({ tcp: { port: 0 }, schemas })));
  const format = page.getByRole("combobox", { name: "As", exact: true });
  await format.selectOption("seahop.Status");
  await send(page, "2", '{"battery_percent": 140}');
  await text(page, "#sent").toMatch(/^Not confirmed: .*battery_percent/);
  await send(page, "2", '{"state": "HOLDING"}');
  await text(page, ".command").toMatch(/seahop\.Status.*HOLDING/s);
  await format.selectOption("JSON");
  await send(page, "2", '{"t": 1766309249123456789}');
  await text(page, "#sent").toMatch(/^Not confirmed: .*1766309249123456789/);
});

test.each([
  ["a laptop", { width: 1366, height: 768 }],
  ["a tablet", { width: 820, height: 1180 }],
])("on %s, the first screen tells what is wrong, who is where, and who has the abort", async (_, viewport) => {
  const { page } = await inTrouble(undefined, { viewport });
  await text(page, "#verdict").toMatch(
    /^2 of 3 vehicles in contact\s+skua reports a leak\s+fulmar has been silent for 16 min\s+No confirmation of .*ABORT.* from fulmar/,
  );
  await text(page, '.vehicle[data-node="4"]').toMatch(/route only remembered.*silent for 16 min/s);
  expect(await page.locator("#map .stale .label").textContent()).toBe("fulmar16 min ago");
  await text(page, '[data-id="1-all-7"]').toMatch(/fulmar: waiting\s+✓ petrel\s+✓ skua\s+Recall/);
  await text(page, '[data-id="1-all-5"]').toMatch(
    /fulmar: no answer yet\s+petrel already had it\s+skua will not get it$/,
  );
  await text(page, ".transfer").toMatch(/3\.9 kB of 6\.1 kB.*63 %, 5 min left/s);
  await text(page, "#network").toContain("SNR 14 dB");
  await text(page, ".top").toContain("takes turns");
  for (const part of ["#vehicles", "#map", '[data-id="1-all-7"]']) {
    const { y, height } = await page.locator(part).boundingBox();
    expect(y + height, part).toBeLessThan(viewport.height);
  }
  expect(await fitsItsWindow(page)).toBe(true);
});

test("a position turns stale and a transfer turns stuck while the page is open", async () => {
  const { page, answers } = await inTrouble();
  Object.assign(answers["page/fleet"].vehicles[1].position, { stale: true, ageS: 300, ageIsLowerBound: true });
  answers["v1/status"].transfers[0].idleS = 600;
  await text(page, '.vehicle[data-node="2"] .badge').toBe("stale: over 5 min ago");
  await text(page, "#verdict").toMatch(/position of petrel is 5 min old.*transfer from skua has not moved for 10 min/s);
  await text(page, ".transfer").toContain("stuck for 10 min");
});

test("a ping shows the way that it took, or why there was no answer", async () => {
  const { page } = await inTrouble();
  const pongs = {
    3: { reached: true, roundTripS: 8.2, path: [1, 2, 3] },
    4: { reached: false, reason: "there is no route to it" },
  };
  await page.route("**/v1/ping", (route) => route.fulfill({ json: pongs[route.request().postDataJSON().to] }));
  for (const name of ["skua", "fulmar"]) await page.getByRole("button", { name: `Ping ${name}` }).click();
  await text(page, '.vehicle[data-node="3"] p').toBe("Answered in 8.2 s, by ship → petrel → skua.");
  await text(page, '.vehicle[data-node="4"] p').toBe("No answer: there is no route to it.");
});

test("hostile text in names, topics, values and warnings stays text, and does not widen a phone's page", async () => {
  const long = `${HOSTILE[1]}\u202e${"W".repeat(120)}`;
  const { page } = await inTrouble(
    ({ "v1/status": status, "page/fleet": data }) => {
      for (const named of [status, ...status.fleet]) named.name = HOSTILE[0];
      for (const message of [...status.transfers, ...data.received, ...data.sent])
        Object.assign(message, { topic: long, preview: long });
      data.vehicles[1].readings[1].fields = [
        [long, long],
        ["constructor", "<b>bold</b>"],
        ["a_constructor", 1],
      ];
      status.warnings = [{ code: "wrong-key", text: long, agoS: 1 }];
      status.bridges = [{ name: "ros", connected: false, reason: HOSTILE[1], held: 0, oldestHeld: [], warning: null }];
    },
    { viewport: { width: 390, height: 800 } },
  );
  for (const part of ["h1", "#verdict", ".vehicle", ".command", ".transfer", "#received", "#network", "figcaption"]) {
    await text(page, part).toContain(HOSTILE[0]);
  }
  await text(page, "#verdict").toContain(`The ROS bridge is not connected: ${HOSTILE[1]}`);
  expect(await page.locator("#map .name").allTextContents()).toContain(HOSTILE[0]);
  expect(await page.locator("main").innerText()).not.toMatch(/NaN|undefined|function/);
  await expectInert(page);
  expect(await fitsItsWindow(page)).toBe(true);
});

test("a refused message says why and is kept in the box, and a stopped agent is not shown as live", async () => {
  const agent = await embedAgent({ tcp: { port: 0 } });
  const { page } = await open(await urlOf(agent), { viewport: { width: 390, height: 800 } });
  await send(page, "99", "too far");
  await text(page, "#sent").toMatch(/^Not confirmed: .*62/);
  expect(await page.getByLabel("Message").inputValue()).toBe("too far");
  await send(page, "5", "held");
  await text(page, ".tiles").toContain("1 without a route");
  expect(await fitsItsWindow(page)).toBe(true);

  for (let count = 0; count < 20; count++) await agent.client.send({ to: 5, text: "more" });
  await text(page, ".tiles").toContain("21 messages");
  const list = page.locator(".sent-list");
  await list.evaluate((element) => element.scrollTo(0, 60));
  await agent.client.send({ to: 5, text: "more" });
  await text(page, ".tiles").toContain("22 messages");
  expect(await list.evaluate((element) => element.scrollTop)).toBeGreaterThan(0);

  await agent.stop();
  await text(page, "#verdict").toMatch(/^Not live: .* old$/s);
});

test("with a token set it shows nothing until given the right one, which never enters an address", async () => {
  const token = "a-token-of-sixteen-or-more";
  const tokenFile = join(scratchDir(), "token");
  writeFileSync(tokenFile, token, { mode: 0o600 });
  const url = await urlOf(await embedAgent({ id: 7, tcp: { port: 0, tokenFile } }));
  const { page, requests } = await open(url);
  const enter = async (words) => {
    await page.getByLabel("Token").fill(words);
    await page.getByRole("button", { name: "Open" }).click();
  };

  expect(await page.locator("body").innerText()).not.toContain("Node 7");
  await enter("wrong");
  await text(page, "[role=alert]").toContain("refused");
  await enter(token);
  await text(page, "h1").toBe("Node 7");
  await page.reload();
  await text(page, "h1").toBe("Node 7");
  expect(requests.join()).not.toContain(token);
  expect((await fetch(url)).headers.get("content-security-policy")).toMatch(/^default-src 'none'; script-src 'self';/);
});
