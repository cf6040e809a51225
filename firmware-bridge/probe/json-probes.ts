import { numberOrNull } from "../core/json-objects.js";
import * as commands from "../popoto/commands.js";
import * as popoto from "../popoto/parser.js";
import { IDENTITY, identityOf } from "../unet/identity.js";
import * as unet from "../unet/parser.js";
import * as requests from "../unet/requests.js";
import { FRAME_BYTES, settings as unetSettings } from "../unet/settings.js";
import { Conversation, type Identity, type ProbeLine } from "./conversation.js";

const HOST = "gateway-seahop-bench";

function lookUp(service: requests.Service): Uint8Array {
  return requests.lookUpLine(requests.ID_PREFIX + service, service);
}

function framesOf({ MTU, frameDuration }: unet.Parameters, channel: number): Pick<Identity, "settings" | "caution"> {
  const usual = unetSettings.parse({});
  const frameBytes = Math.min(FRAME_BYTES.most, numberOrNull(MTU) ?? usual.frameBytes);
  const frameMs = Math.round(1000 * (numberOrNull(frameDuration) ?? 0)) || usual.frameMs;
  if (frameBytes < FRAME_BYTES.least) {
    const detail = `the modem's frames hold ${frameBytes} bytes, and seahop needs ${FRAME_BYTES.least}`;
    return { caution: { name: "frames", detail, advice: `raise phy[${channel}].frameLength on every modem` } };
  }
  return frameBytes === usual.frameBytes && frameMs === usual.frameMs ? {} : { settings: { frameBytes, frameMs } };
}

export async function identifyUnet(
  line: ProbeLine,
  forMs: number,
  given: Readonly<Record<string, unknown>> = {},
): Promise<Identity | null> {
  const talk = new Conversation(line, unet.createParser, (heard) =>
    heard.type === "query" ? requests.dutyFor(heard, HOST) : null,
  );
  const found =
    (service: requests.Service) =>
    (heard: unet.UnetMessage): string | null | undefined =>
      heard.type === "found" && heard.id === requests.ID_PREFIX + service ? heard.agent : undefined;
  const first = Buffer.concat([requests.WAKE, requests.ALIVE, lookUp("PHYSICAL")]);
  const physical = await talk.insist(first, found("PHYSICAL"), forMs);
  if (physical === undefined) return null;
  if (physical === null) {
    const advice = "wait until it has started, and check that it allows this host without a login";
    return { model: "UnetStack", caution: { name: "agents", detail: "the modem shows no physical agent", advice } };
  }
  // An earlier host on a serial line may have left a list of wanted messages that lacks this one's name.
  line.write(requests.subscribeLine("subscribe", HOST, []));
  const read = async (agent: string, index: number, names: readonly string[]): Promise<unet.Parameters> => {
    const id = `${HOST}-${agent}-${index}`;
    const question = requests.requestLine(id, HOST, requests.reading(agent, index, names));
    const answer = await talk.ask(question, (heard) =>
      heard.type === "parameters" && heard.inReplyTo === id ? heard.values : undefined,
    );
    return answer ?? {};
  };
  const channel = numberOrNull(given.channel) ?? requests.DATA_CHANNEL;
  const identity = identityOf(await read(physical, requests.NO_INDEX, IDENTITY));
  const frames = framesOf(await read(physical, channel, ["MTU", "frameDuration"]), channel);
  const node = await talk.ask(lookUp("NODE_INFO"), found("NODE_INFO"));
  const address = node ? numberOrNull((await read(node, requests.NO_INDEX, ["address"])).address) : null;
  return { ...identity, address: address ?? undefined, ...frames };
}

export async function identifyPopoto(line: ProbeLine, forMs: number): Promise<Identity | null> {
  const talk = new Conversation(line, popoto.createParser);
  const value =
    (name: string) =>
    (heard: popoto.PopotoMessage): number | undefined =>
      heard.type === "value" && heard.name === name ? heard.value : undefined;
  const first = Buffer.concat([commands.LINE_END, commands.readLine("LocalID")]);
  const address = await talk.insist(
    first,
    (heard) => (heard.type === "prompt" ? null : value("LocalID")(heard)),
    forMs,
  );
  if (address === undefined) return null;
  if (address === null) {
    const detail = "this port has the modem's shell, which seahop cannot use";
    return { model: "Popoto", caution: { name: "port", detail, advice: "give --port tcp://HOST:17000" } };
  }
  const firmware = await talk.ask(commands.commandLine("getVersion"), commands.versionIn);
  const volts = await talk.ask(commands.readLine("BatteryVoltage"), value("BatteryVoltage"));
  return { model: "Popoto", firmware, address, ...commands.supplyOf(volts) };
}
