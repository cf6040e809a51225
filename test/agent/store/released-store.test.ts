import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { eventually } from "../../support/agent.js";
import { inboxTexts, modemPair } from "../pair.js";

// Node 1's data.mdb, as release 0.1.0 left it after a keyed exchange with node 2. Never write it again: vehicles hold
// stores like it. A release that changes the format adds its own beside it. LMDB's files depend on the word size.
const FIXTURE = join(import.meta.dirname, "fixtures/store-0.1.0.mdb.gz");

test.runIf(["x64", "arm64"].includes(process.arch))(
  "a store from 0.1.0 opens whole, and its queue is delivered",
  async () => {
    const { root, start } = await modemPair();
    const keyFile = join(root, "fleet.key");
    writeFileSync(keyFile, "11".repeat(32));
    mkdirSync(join(root, "node-1/store"), { recursive: true });
    writeFileSync(join(root, "node-1/store/data.mdb"), gunzipSync(readFileSync(FIXTURE)));
    const { client } = await start(1, { keyFile });

    expect(await client.status()).toMatchObject({ queue: { length: 2 }, store: { setAside: [] } });
    expect(await client.inbox({ topic: "nav" })).toMatchObject([{ from: 2, value: { depthM: 42 } }]);
    expect(await client.inbox({ topic: "" })).toMatchObject([{ from: 2, hex: "0d0a00ff" }]);
    const sent = await client.recentMessages();
    expect(sent.map((message) => message.state)).toEqual(["queued", "queued", "cancelled", "delivered"]);
    const again = { to: 2, text: "waiting", topic: "cmd", priority: "urgent", ttlS: 86_400, idempotencyKey: "first" };
    expect(await client.send(again)).toEqual({ id: sent[1].id, repeated: true });

    const peer = await start(2, { keyFile });
    await eventually(async () => (await inboxTexts(peer)).sort()).toEqual(["long ".repeat(30), "waiting"]);
  },
);
