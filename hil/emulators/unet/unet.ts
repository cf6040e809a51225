import { type Board, type Firmware, runFirmware } from "../common/firmware.js";
import type { Fields } from "../common/json-lines.js";
import { numberSetting } from "../common/variants.js";
import type { Arrival, Emulator, EmulatorContext, EmulatorModel } from "../emulator.js";
import { type Agent, Container } from "./container.js";
import { answerParameters, fixed, PARAMETER_REQUEST, stored } from "./parameters.js";
import { Physical, SOUND_SPEED_M_PER_S, type UnetPacket } from "./physical.js";

const BOOT_MS = 3000;
/** The port opens this long before the agents have started. */
const AGENTS_AFTER_BOOT_MS = 2000;
const RANGING_PROTOCOL = 1;
const RANGE_REPLY_DELAY_MS = 1950;
const ASKS = 0;
const ANSWERS = 1;

class NodeInfo implements Agent {
  readonly name = "node";
  readonly service = "org.arl.unet.Services.NODE_INFO";

  constructor(
    private readonly container: Container,
    public address: number,
  ) {}

  receive(clazz: string, request: Fields): void {
    const set = { address: stored<NodeInfo>(this, "address", [1, 255]), addressSize: fixed(8) };
    if (clazz === PARAMETER_REQUEST) answerParameters(this.container, this, request, set);
  }
}

/** Asks and answers on the CONTROL channel. A request that gets no answer is never reported. */
class Ranging implements Agent {
  readonly name = "ranging";
  readonly service = "org.arl.unet.Services.RANGING";
  /** UnetStack 3.0, whose container is the old one, has these classes in another package. */
  private readonly home: string;

  constructor(
    private readonly board: Board<UnetPacket>,
    private readonly container: Container,
    private readonly physical: Physical,
  ) {
    this.home = container.old ? "org.arl.unet.phy" : "org.arl.unet.localization";
    physical.onFrame = (packet: UnetPacket, arrival: Arrival): void => this.hear(packet, arrival);
  }

  receive(clazz: string, request: Fields): void {
    const understood = clazz === `${this.home}.RangeReq` && typeof request.to === "number";
    this.container.reply(this, request, "org.arl.fjage.Message", understood ? "AGREE" : "NOT_UNDERSTOOD");
    if (understood) this.send(Number(request.to), ASKS);
  }

  private send(to: number, kind: number): void {
    this.physical.enqueue({ type: 1, to, protocol: RANGING_PROTOCOL, data: Uint8Array.of(kind) }, null);
  }

  private hear({ protocol, from, to, data }: UnetPacket, { travelMs }: Arrival): void {
    if (protocol !== RANGING_PROTOCOL || to === 0) return;
    if (data[0] === ASKS) {
      this.board.clock.after(RANGE_REPLY_DELAY_MS, (): void => this.send(from, ANSWERS));
      return;
    }
    const range = (travelMs * SOUND_SPEED_M_PER_S) / 1000;
    this.container.publish(this, `${this.home}.RangeNtf`, { from: to, to: from, range });
  }
}

function start(board: Board<UnetPacket>): Firmware<UnetPacket> {
  const container = new Container(board);
  const node = new NodeInfo(container, board.address);
  const physical = new Physical(board, container, node);
  const agents = [physical, node, new Ranging(board, container, physical)];
  let started = false;
  const startAgents = (): void => {
    started = true;
    for (const agent of agents) container.add(agent);
  };
  const afterMs = numberSetting(board.settings, "agentsAfterMs", board.booted ? AGENTS_AFTER_BOOT_MS : 0);
  if (afterMs > 0) board.clock.after(afterMs, startAgents);
  else startAgents();
  return {
    fromHost: (bytes: Uint8Array): void => container.fromHost(bytes),
    hostConnected: (): void => container.hostConnected(),
    soundStarted(): void {
      if (started) physical.soundStarted();
    },
    soundEnded(packet: UnetPacket | null, arrival: Arrival): void {
      if (started) physical.soundEnded(packet, arrival);
    },
  };
}

/** A modem that runs UnetStack. Nothing is saved: every setting is lost at a reboot. */
export const unet: EmulatorModel<UnetPacket> = {
  name: "unet",
  baud: 115_200,
  bitsPerByte: 10,
  powerOn: (context: EmulatorContext<UnetPacket>, warm: boolean): Emulator<UnetPacket> =>
    runFirmware(context, warm ? 0 : BOOT_MS, start),
};
