import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { embedAgent } from "../support/agent.js";
import { scratchDir } from "../support/cli.js";
import { ptyModems } from "../support/modems.js";
import { expectInert, fitsItsWindow, HOSTILE, useBrowser } from "./browser.js";

const open = useBrowser();
const text = (page, selector) => expect.poll(() => page.locator(selector).first().innerText());
const urlOf = async (agent) => (await agent.client.status()).agent.tcpUrl;

async function send(page, to, words) {
  await page.getByLabel("Message").fill(words);
  await page.getByLabel("To", { exact: true }).fill(to);
  await page.getByRole("button", { name: "Send" }).click();
}

test("it shows modem, neighbours, routes and messages, sends from its box, and keeps HTML as text", async () => {
  const modems = await ptyModems({ modem: "nm3" });
  const [near, far] = await Promise.all(
    [1, 2].map((id) => embedAgent({ id, port: modems.port(id), rangeM: 500, tcp: { port: 0 } })),
  );
  const url = await urlOf(near);
  const { page, requests } = await open(url);
  await text(page, ".tile").toContain("Connected");

  await page.getByLabel("Topic").fill("<b>bold</b>");
  await send(page, "2", HOSTILE[0]);
  await text(page, "#sent").toMatch(/^Queued as 1-2-\d+/);
  await far.client.send({ to: 1, text: HOSTILE[1] });
  await text(page, "#outgoing").toMatch(/<b>bold<\/b>.*delivered/s);
  await text(page, "#incoming").toContain(HOSTILE[1]);
  await text(page, "#neighbours tbody").toMatch(/^2\s+up/);
  await text(page, "#routes tbody").toContain("1 → 2");
  expect(await page.locator("#routes .node").count()).toBe(2);
  await expectInert(page);
  expect((await far.client.inbox()).map((message) => message.text)).toEqual([HOSTILE[0]]);
  expect(await near.client.inbox()).toHaveLength(1);
  expect(requests.filter((address) => !address.startsWith(url))).toEqual([]);

  modems.modem(1).unplug();
  await text(page, ".tile").toContain("Not connected");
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
  const list = page.locator("#outgoing .scroll");
  await list.evaluate((element) => element.scrollTo(0, 60));
  await agent.client.send({ to: 5, text: "more" });
  await text(page, ".tiles").toContain("22 messages");
  expect(await list.evaluate((element) => element.scrollTop)).toBeGreaterThan(0);

  await agent.stop();
  await text(page, "#state").toMatch(/^Not live: .* old$/);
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
