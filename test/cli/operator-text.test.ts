import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { embedAgent } from "../support/agent.js";
import { scratchDir, seahop } from "../support/cli.js";

// What the commands print for states that take a real fleet many minutes to reach. A stand-in serves a real agent's
// answers with those states written over them.

const FLEET = [
  { id: 2, name: "auv2", lastHeardS: 4, hops: 1 },
  { id: 3, name: "auv3", lastHeardS: 960, hops: 2 },
];
const TRANSFER = { id: "1-3-9", direction: "out", from: 1, to: 3, topic: "pic", bytes: 6000, doneBytes: 3000 };
const MOVING = { ...TRANSFER, progress: 0.5, bytesPerS: 12.4, leftS: 242, idleS: 2 };

/** Each request about the message gets the next of `messages`, and the last one from then on. */
async function standIn(status, messages = []) {
  const { client } = await embedAgent();
  const message = await client.message((await client.send({ to: 3, payload: new Uint8Array(6000) })).id);
  const whole = { ...(await client.status()), fleet: FLEET, ...status };
  const next = () => ({ ...message, id: "1-3-9", ...(messages.length > 1 ? messages.shift() : messages[0]) });
  const server = createServer((request, response) => {
    response.end(JSON.stringify(request.url === "/v1/status" ? whole : next()));
  });
  const dir = scratchDir();
  await once(server.listen(join(dir, "agent.sock")), "listening");
  onTestFinished(() => void server.close());
  return (command, ...rest) => seahop(command, "--data", dir, ...rest);
}

test("status marks a remembered route and a stuck transfer, and says how the channel is shared", async () => {
  const run = await standIn({
    routes: [{ to: 3, via: 2, path: [1, 2, 3], costS: 4.4, static: false, remembered: true }],
    transfers: [
      MOVING,
      { ...MOVING, id: "1-3-10", idleS: 179 },
      { ...MOVING, id: "1-3-11", idleS: 180 },
      { ...MOVING, direction: "in", from: 2, topic: "\u202ex", bytes: null, progress: null, idleS: 600 },
    ],
    broadcasts: [{ id: "1-all-7", from: 1, topic: null, priority: "urgent", bytes: 5, ageS: 30, expiresInS: 570 }],
    sharing: { mode: "turns", leader: 2, activeSenders: 5 },
    ordering: { sessionsWithChoice: 40, sessionsChanged: 12, savedS: 300 },
  });
  const lines = (await run("status")).stdout.replace(/ +/g, " ").split("\n");
  expect(lines).toEqual(
    expect.arrayContaining([
      "Sharing the nodes take turns, led by node 2 (auv2); 5 nodes within two hops sent messages lately",
      "Ordering changed the sending order 12 of 40 times, which saved an estimated 5 min of waiting in all",
      "3 auv3 16 min ago 2",
      "3 2 ? 1 > 2 > 3 (remembered; the node has gone quiet)",
      "1-3-9 to 3 (auv3) pic 3000 of 6000 bytes (50 %) 12 bytes/s 4 min",
      "1-3-9 from 2 (auv2) \\u202ex 3000 of ? bytes 12 bytes/s STUCK for 10 min",
      "1-3-10 to 3 (auv3) pic 3000 of 6000 bytes (50 %) 12 bytes/s 4 min",
      "1-3-11 to 3 (auv3) pic 3000 of 6000 bytes (50 %) 12 bytes/s STUCK for 3 min",
      "1-all-7 urgent 5 30 s 10 min",
    ]),
  );
});

test("waiting shows rate and time left, and a relay's word is not taken for a receipt", async () => {
  const run = await standIn({ transfers: [MOVING] }, [
    { receipt: true, progress: 0.5 },
    { receipt: true, progress: 1, state: "forwarded", notConfirmedBy: [3] },
    { receipt: true, progress: 1, state: "unconfirmed", notConfirmedBy: [3], reason: "no receipt came" },
  ]);
  const { status, stdout, stderr } = await run("message", "1-3-9", "--wait");
  expect(stderr).toContain("[##########----------] 50 %, about 4 min left, 3000 of 6000 bytes, 12 bytes/s\n");
  expect([status, stdout]).toEqual([1, expect.stringMatching(/is unconfirmed.*Not confirmed by +3 \(auv3\)/s)]);
});

test("waiting for the receipts of a message to all ends when they are overdue", async () => {
  const open = { to: "all", receipt: true, state: "forwarded", confirmedBy: [2], notConfirmedBy: [3] };
  const run = await standIn({}, [open, open, { ...open, receiptsOverdue: true }]);
  expect(await run("send", "--to", "all", "--receipt", "--wait", "ABORT")).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/Confirmed by +2 \(auv2\)/),
    stderr: expect.stringContaining("not confirmed after twice its lifetime (no answer yet from 3 (auv3))"),
  });
});

test("a recall waits for a node that had the message and has not answered, and a sender takes it for a failure", async () => {
  const recalled = (unanswered) => ({ to: "all", state: "cancelled", recall: { hadIt: [2], stopped: [], unanswered } });
  const run = await standIn({}, [recalled([2]), recalled([2]), recalled([2]), recalled([])]);
  expect(await run("cancel", "1-3-9", "--recall", "--wait")).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/Had it already +2 \(auv2\).*No answer yet +none/s),
  });
  expect(await run("send", "--to", "all", "--wait", "ABORT")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("is cancelled"),
  });
});

test("a recall says who had the message, and fails if a node has not answered in time", async () => {
  const recall = { hadIt: [2], stopped: [], unanswered: [3] };
  const run = await standIn({}, [{ to: "all", state: "cancelled", recall }]);
  const answers = /Had it already +2 \(auv2\)\nWill not get it +none\nNo answer yet +3 \(auv3\)\n$/;
  expect(await run("cancel", "1-3-9", "--recall")).toMatchObject({ status: 0, stdout: expect.stringMatching(answers) });
  expect(await run("cancel", "1-3-9", "--recall", "--timeout", "0")).toEqual({
    status: 1,
    stdout: expect.stringMatching(answers),
    stderr: expect.stringContaining("no answer yet from 3 (auv3)"),
  });
});
