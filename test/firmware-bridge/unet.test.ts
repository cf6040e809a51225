import { expect, test } from "vitest";
import { readyPair } from "./support/pair.js";
import { hex, parsed, scripted, starting } from "./support/script.js";

const TCP = { transport: "tcp" } as const;
const line = (fields: object) => `${JSON.stringify(fields)}\n`;
const fromAgent = (name: string, data: object) =>
  line({ action: "send", message: { clazz: `org.arl.${name}`, data: { perf: "INFORM", sender: "phy", ...data } } });
const reception = (data: object) =>
  fromAgent("unet.phy.RxFrameNtf", { from: 2, to: 0, protocol: 32, data: [104, 105], ...data });
const idOf = (written: string[]) => JSON.parse(written[0]).message.data.msgID;

test("the greeting and every query get the answer that the container expects", async () => {
  const { station, say } = await scripted("unet", TCP);
  say('{"alive": true}\n');
  for (const action of ["agents", "services", "agentsForService", "agentForService"]) say(line({ id: "q", action }));
  for (const agentID of ["gateway-seahop-1", "phy"]) say(line({ id: "q", action: "containsAgent", agentID }));
  expect(station.written()).toEqual([
    '{"alive": true}\n',
    '{"id":"q","inResponseTo":"agents","agentIDs":["gateway-seahop-1"]}\n',
    '{"id":"q","inResponseTo":"services","services":[]}\n',
    '{"id":"q","inResponseTo":"agentsForService","agentIDs":[]}\n',
    '{"id":"q","inResponseTo":"agentForService"}\n',
    '{"id":"q","inResponseTo":"containsAgent","answer":true}\n',
    '{"id":"q","inResponseTo":"containsAgent","answer":false}\n',
  ]);
});

test("a request has its class before its data, and names the DATA channel", async () => {
  const { station, send } = await scripted("unet", TCP);
  send("\0\x7f\x80\xff");
  expect(station.written()[0].replace(idOf(station.written()), "m")).toBe(
    '{"action":"send","relay":true,"message":{"clazz":"org.arl.unet.phy.TxFrameReq","data":{"msgID":"m","perf":"REQUEST",' +
      '"sender":"gateway-seahop-1","recipient":"phy","type":2,"to":0,"protocol":32,"data":{"clazz":"[B","data":"AH+A/w=="}}}}\n',
  );
});

test("bytes come as base64, as signed or unsigned numbers, or as null", async () => {
  const forms = [{ clazz: "[B", data: "AP8=" }, [0, -1], [0, 255], null, [256], { data: "not base64" }];
  const output = forms.map((data) => reception({ data }).replaceAll("=", "\\u003d"));
  expect(await parsed("unet", ...output)).toMatchObject([...Array(3).fill({ bytes: "\0\xff" }), { bytes: "" }]);
});

test("only the physical agent's sound frames of our protocol are passed up, once each", async () => {
  const { station, say } = await scripted("unet", TCP);
  say(reception({ msgID: "a", rssi: -70 }) + reception({ msgID: "a", recipient: "#org.arl.unet.Topics.DATAGRAM" }));
  say(reception({ msgID: "b", protocol: 3 }) + reception({ msgID: "c", sender: "uwlink" }));
  say(fromAgent("unet.phy.BadFrameNtf", { msgID: "d", protocol: 32, data: [1] }));
  expect(station.frames()).toEqual([hex("hi")]);
  expect(station.signals).toEqual([{ levelDb: -70 }]);
  expect(station.of("damaged")).toHaveLength(1);
});

test.each([
  [["AGREE", "INFORM"], "sent"],
  [["INFORM", "AGREE"], "sent"],
  [["AGREE", "FAILURE"], "the modem answered FAILURE: too hot"],
  [["NOT_UNDERSTOOD"], "the modem answered NOT_UNDERSTOOD: too hot"],
  [["AGREE"], "the modem did not report the end of the frame"],
])("the replies %j mean: %s", async (replies, verdict) => {
  const { station, say, send, wait, verdicts } = await scripted("unet", TCP);
  send("hi");
  const inReplyTo = idOf(station.written());
  say(fromAgent("unet.phy.TxFrameNtf", { inReplyTo: "the stack's own" }));
  for (const perf of replies) {
    say(
      fromAgent(perf === "INFORM" ? "unet.phy.TxFrameNtf" : "fjage.Message", { perf, inReplyTo, reason: "too\nhot" }),
    );
  }
  wait(9000);
  expect(verdicts()).toEqual([verdict]);
  expect(station.written().join("").includes("ClearReq")).toBe(replies.join() === "AGREE");
});

test("a parameter's name may be qualified, and its value wrapped", async () => {
  const values = {
    "org.arl.unet.phy.PhysicalChannelParam.frameDuration": { clazz: "java.lang.Float", data: 0.7 },
    x: null,
  };
  expect(await parsed("unet", fromAgent("fjage.param.ParameterRsp", { param: "a.b.MTU", value: 56, values }))).toEqual([
    expect.objectContaining({ values: { MTU: 56, frameDuration: 0.7 } }),
  ]);
});

test("a modem with only a physical agent, which knows no parameter, is still used", async () => {
  const { station, wait } = await starting("unet", (text) => {
    const { id, action, service, message } = JSON.parse(text.startsWith("{") ? text : "{}");
    if (action === "agentForService")
      return line({ id, inResponseTo: action, agentID: service.endsWith("PHYSICAL") ? "phy" : null });
    return (
      message && fromAgent("fjage.param.ParameterRsp", { param: null, value: null, inReplyTo: message.data.msgID })
    );
  });
  wait(200_000);
  expect(station.events).toMatchObject([{ type: "ready", info: { model: "UnetStack" } }]);
});

test("a modem that wants a login, and a line that echoes, are not taken for a modem without agents", async () => {
  const locked = await starting("unet", (text) =>
    text.includes("agentForService")
      ? line({ id: JSON.parse(text).id, inResponseTo: "agentForService", auth: false })
      : undefined,
  );
  const looped = await starting("unet", (text) => text);
  for (const { wait } of [locked, looped]) wait(31_000);
  expect(locked.station.complaints()).toMatch(/login/);
  expect(looped.station.complaints()).toMatch(/no answer/);
  expect(looped.station.writes.length).toBeLessThan(25);
});

test("a modem that refuses every frame is reported after a minute, until it sends again", async () => {
  const pair = await readyPair({ modem: "unet", ...TCP });
  pair.water.modem(1).inject({ kind: "busy", durationMs: 75_000 });
  for (let tries = 0; tries < 8; tries++) {
    expect(pair.a.complaints() === "").toBe(tries <= 6);
    await pair.transmit(pair.a, [Buffer.from("hi")]);
    await pair.wait(10_000);
  }
  expect(pair.a.complaints()).toMatch(/no packet has been sent.*Modem busy/);
  await pair.carry(pair.a, pair.b, [Buffer.from("hi")]);
  expect(pair.a.complaints()).toBe("");
});
