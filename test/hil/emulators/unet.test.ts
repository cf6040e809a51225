import { Gateway, MessageClass } from "fjage";
import { expect, onTestFinished, test } from "vitest";
import { ptyModems } from "../../support/modems.js";
import { capture, desk, noCaptures } from "./desk.js";

const TxFrameReq = MessageClass("org.arl.unet.phy.TxFrameReq");
const RxFrameNtf = MessageClass("org.arl.unet.phy.RxFrameNtf");
const ALIVE = '{"alive": true}\n';

test.each(["2.6.0", "1.9.1"])(
  "the maker's client finds agents, sets parameters and sends through %s",
  async (container) => {
    const modems = await ptyModems({
      modem: "unet",
      transport: "tcp",
      spacingM: 10,
      settings: { container, frameMs: 50 },
    });
    const [a, b] = [1, 2].map(
      (id) => new Gateway({ hostname: "127.0.0.1", port: Number(new URL(modems.port(id)).port) }),
    );
    onTestFinished(() => [a, b].forEach((gateway) => void gateway.close()));
    const [phy, farPhy] = await Promise.all(
      [a, b].map((each) => each.agentForService("org.arl.unet.Services.PHYSICAL")),
    );
    expect((await a.agents()).map((agent) => agent.getName())).toEqual(["phy", "node", "ranging"]);
    expect(await a.agentForService("org.arl.unet.Services.ROUTING")).toBeFalsy();
    expect(await a.agent("node").set("address", 7)).toBe(7);
    expect(await phy.get(["MTU", "frameDuration"], 2)).toEqual([56, 0.05]);
    b.subscribe(b.topic(farPhy));
    await farPhy.get("busy");
    const request = (data: number[]) => phy.request(new TxFrameReq({ type: 2, to: 0, protocol: 32, data }), 10_000);
    expect((await request(Array(57).fill(1))).perf).toBe("REFUSE");
    const payload = Array.from({ length: 20 }, (_, at) => 13 * at);
    expect((await request(payload)).perf).toBe("AGREE");
    expect(await b.receive(RxFrameNtf, 10_000)).toMatchObject({ from: 7, protocol: 32, data: payload });
  },
);

test.each([
  ["1.9.1", 5000],
  ["2.6.0", 75_000],
])("container %s hangs up on a host that leaves it unanswered for %i ms", (container, afterMs) => {
  const { a, clock } = desk({ modem: "unet", transport: "tcp", settings: { container } });
  const hungUpAtMs: number[] = [];
  a.modem.attach({ data() {}, unplugged: () => void hungUpAtMs.push(clock.nowMs()) });
  a.ask(ALIVE, 100_000);
  expect(hungUpAtMs).toEqual([afterMs]);
});

test("bad JSON and data before its class get no reply, and a message for no agent comes back", () => {
  const { a } = desk({ modem: "unet", transport: "tcp" });
  a.ask(ALIVE);
  const data = (recipient: string) => `"data":{"msgID":"m","sender":"me","recipient":"${recipient}"}`;
  const send = (members: string) => a.ask(`{"action":"send","relay":true,"message":{${members}}}\n`);
  expect(a.ask('{"action":\n') + send(`${data("phy")},"clazz":"X"`)).toBe("");
  expect(send(`"clazz":"X",${data("phy")}`)).toContain("NOT_UNDERSTOOD");
  expect(send(`"clazz":"X",${data("nobody")}`)).toContain('"recipient":"nobody"');
});

test.skipIf(noCaptures)("it answers the requests of a recorded session as the maker's container did", () => {
  const { a } = desk({ modem: "unet", transport: "tcp" });
  const lines = capture("unet/fjage-2.6.0-container.txt").split("\n");
  const replies = (texts: string[]) =>
    texts
      .map((text) => JSON.parse(text).message)
      .filter((message) => message?.data.inReplyTo)
      .map(({ clazz, data: { msgID, sentAt, txTime, reason, readonly, ...data } }) => ({
        clazz,
        ...data,
        readonly: readonly?.sort(),
      }));
  const of = (start: string) => lines.filter((line) => line.startsWith(start)).map((line) => line.slice(4));
  const printed = of("a > ").map((line) => a.ask(`${line}\n`, 1000));
  expect(replies(printed.join("").trim().split("\n"))).toEqual(replies(of("a < ")));
});
