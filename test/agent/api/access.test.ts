import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Client } from "../../../dist/src/index.js";
import { embedAgent, http } from "../../support/agent.js";
import { scratchDir } from "../../support/cli.js";

const TOKEN = "a-token-for-this-test";

test("TCP is off unless configured", async () => {
  expect((await embedAgent()).tcpUrl).toBeNull();
});

test("on loopback, a foreign Host or Origin is refused and sends nothing", async () => {
  const { tcpUrl, client } = await embedAgent({ tcp: { port: 0 } });
  const send = async (headers) =>
    (await http(tcpUrl, "POST", "/v1/messages", { body: { to: 2, text: "x" }, headers })).status;
  const foreign = [
    { Host: "rebound.example" },
    { Host: "127.0.0.1.example" },
    { Origin: "http://page.example" },
    { Origin: "http://127.0.0.1:1" },
    { Origin: "null" },
  ];
  for (const headers of foreign) expect(await send(headers)).toBe(403);
  for (const headers of [{}, { Origin: tcpUrl }, { Host: "localhost:9000" }]) expect(await send(headers)).toBe(201);
  expect((await client.status()).queue.length).toBe(3);
});

test("with a token, only the page's own files are served without it", async () => {
  const tokenFile = join(scratchDir(), "token");
  writeFileSync(tokenFile, `${TOKEN}\n`);
  const { tcpUrl, client } = await embedAgent({ tcp: { port: 0, tokenFile } });
  for (const path of ["/v1/status", "/v1/inbox", "/v1/events", "/metrics", `/v1/status?token=${TOKEN}`]) {
    expect((await http(tcpUrl, "GET", path)).status).toBe(401);
  }
  await expect(new Client({ url: tcpUrl, token: `${TOKEN}x` }).status()).rejects.toMatchObject({
    code: "unauthorised",
  });
  expect((await new Client({ url: tcpUrl, token: TOKEN }).status()).id).toBe(1);
  expect((await http(tcpUrl, "GET", "/")).headers["content-type"]).toContain("text/html");
  expect((await client.status()).id).toBe(1);
});

test("a TCP port in use is named, and leaves the data directory free", async () => {
  const port = Number(new URL((await embedAgent({ tcp: { port: 0 } })).tcpUrl).port);
  const dataDir = scratchDir();
  await expect(embedAgent({ dataDir, tcp: { port } })).rejects.toThrow("the port is in use");
  expect((await (await embedAgent({ dataDir })).client.status()).id).toBe(1);
});
