import fc from "fast-check";
import { expect, test } from "vitest";
import { formatFrame } from "../../../hil/emulators/seatrac/wire.js";
import { desk } from "./desk.js";

const bytes = (maxLength: number) => fc.uint8Array({ maxLength }).map((each) => Buffer.from(each).toString("latin1"));
const field = fc.oneof(
  fc.nat(3).map(String),
  fc.nat().map(String),
  fc.constantFrom("", "ack", "PNG", "TOP", "CTO", "00ff"),
);
const sentence = (names: string, end: string) =>
  fc
    .tuple(fc.constantFrom(...names.split(" ")), fc.array(field, { maxLength: 7 }))
    .map(([name, fields]) => [name, ...fields].join(",") + end);
const small = fc.array(fc.oneof(fc.nat(6), fc.nat(255)), { maxLength: 6 });
const jsonLine = (fields: object) => `${JSON.stringify(fields)}\n`;
const anyValue = fc.oneof(fc.nat(3), small, fc.constantFrom("frameLength", "address"), fc.jsonValue({ maxDepth: 1 }));
const anyFields = (...keys: string[]) =>
  fc.record(Object.fromEntries(keys.map((key) => [key, anyValue])), { requiredKeys: [] });

/** Well-framed commands with arbitrary fields, then a question that a living modem answers. */
const MODEMS = {
  micromodem: {
    command: sentence("$CCCYC $CCTXD $CCTDP $CCMPC $CCMUC $CCCMD $CCCFG $CCCFQ $CCCLK $CCTMS $CCMSC", "\r\n"),
    question: "$CCCFQ,SRC\r\n",
    answer: "$CACFG,SRC",
  },
  evologics: {
    command: sentence("+++AT*SENDIM +++AT*SEND +++AT*SENDIMS +++AT*SENDPBM +++ATZ4 +++ATZ0 +++AT&V +++", "\r"),
    question: `${"\r".repeat(1200)}+++AT?MODE\r`,
    answer: "+++AT?MODE:2:AT",
  },
  seatrac: {
    command: fc
      .tuple(fc.constantFrom(0x03, 0x10, 0x12, 0x16, 0x17, 0x19, 0x40, 0x60, 0x64), small)
      .map(([cid, fields]) => `#${Buffer.from(formatFrame([cid, ...fields]).subarray(1))}`),
    question: "#0281C1\r\n",
    answer: "$02",
  },
  unet: {
    command: fc
      .tuple(
        fc.constantFrom(
          "fjage.param.ParameterReq",
          "unet.phy.TxFrameReq",
          "unet.phy.ClearReq",
          "unet.localization.RangeReq",
        ),
        fc.constantFrom("phy", "node", "ranging"),
        anyFields("index", "param", "value", "requests", "type", "to", "protocol", "data"),
      )
      .map(([name, recipient, data]) =>
        jsonLine({ action: "send", message: { clazz: `org.arl.${name}`, data: { ...data, recipient } } }),
      ),
    question: '\n{"id":"1","action":"agents"}\n',
    answer: '"phy"',
  },
  popoto: {
    command: fc
      .tuple(
        fc.constantFrom("SetValue", "GetValue", "TransmitJSON", "Event_StartRx", "Event_sendRanging"),
        fc.oneof(
          sentence("PayloadMode RemoteID constructor", "").map((text) => text.replaceAll(",", " ")),
          fc.record({ Payload: anyFields("Data") }),
        ),
      )
      .map(([Command, Arguments]) => jsonLine({ Command, Arguments })),
    question: '\n{"Command":"getVersion","Arguments":""}\n',
    answer: "Version",
  },
  ahoi: {
    command: fc
      .tuple(fc.constantFrom(0, 0x7f, 0x84, 0x87, 0x95, 0xa8, 0xb1), fc.nat(3), small)
      .map(([type, status, payload]) =>
        String.fromCharCode(16, 2, 0, 2, type, status, 0, payload.length, ...payload, 16, 3),
      ),
    question: "\x10\x02\x00\xff\x80\x00\x00\x00\x10\x03".repeat(3),
    answer: "ahoi",
  },
};

test.each(Object.entries(MODEMS))("%s survives any input and then answers", (modem, { command, question, answer }) => {
  const step = fc.tuple(fc.boolean(), fc.oneof(command, command, command, bytes(60)), fc.nat(1500));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 40, size: "max" }), (steps) => {
      const { a, b, clock } = desk({ modem });
      for (const [first, text, waitMs] of steps) (first ? a : b).ask(text, waitMs);
      clock.advanceBy(10_000);
      expect(a.ask(question, 2000)).toContain(answer);
    }),
    { seed: 5, numRuns: 60 },
  );
});

test.each(["evologics", "seatrac", "ahoi", "unet", "popoto", "transparent"])("an idle %s keeps no timer", (modem) => {
  const { clock } = desk({ modem, cold: true });
  clock.advanceBy(10_000);
  expect(clock.nextDueMs()).toBe(Number.POSITIVE_INFINITY);
});
