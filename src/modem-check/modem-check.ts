import { RunError } from "../../firmware-bridge/errors.js";
import type { Identity } from "../../firmware-bridge/probe/conversation.js";
import { loadDriver } from "../../firmware-bridge/registry.js";
import { type Check, Failure, type Observer, passed, warning } from "./checks.js";
import { configText } from "./config-text.js";
import type { LinkFigures } from "./figures.js";
import { lineChecks, takeDriverWarnings } from "./findings.js";
import { identify, probingCaveat } from "./identify.js";
import { LinkTest } from "./link-test.js";
import { CheckPort, type OpenLink } from "./port.js";
import { type CheckReport, type ModemReport, unknownModem } from "./report.js";
import { type CheckRequest, chooseId, driverSettings, validateRequest } from "./request.js";
import { respond } from "./responder.js";
import { type Attachment, TestedModem } from "./tested-modem.js";
import type { Waiter } from "./waiter.js";

/** Aborting the waiter with this ends `--echo` in the ordinary way, and anything else as interrupted. */
export class Stopped extends RunError {}

function describe({ driver, baud, port }: Attachment, { model, firmware, address, supplyVolts }: Identity): string {
  const named = model === undefined || model.toLowerCase() === driver.name ? "" : ` (${model})`;
  return [
    `${driver.name}${named} on ${port.path}${port.transport === "tcp" ? "" : ` at ${baud} baud`}`,
    ...(firmware === undefined ? [] : [`firmware ${firmware}`]),
    ...(address === undefined ? [] : [`address ${address}`]),
    ...(supplyVolts === undefined ? [] : [`supply ${supplyVolts.toFixed(2)} V`]),
  ].join(", ");
}

class ModemCheck {
  private readonly checks: Check[] = [];
  private readonly observer: Observer;
  private readonly ports: CheckPort[];
  private readonly modems: ModemReport[];
  private readonly tested: TestedModem[] = [];
  private test: LinkTest | null = null;
  private echoed: number | null = null;

  constructor(
    private readonly request: CheckRequest,
    open: OpenLink,
    private readonly waiter: Waiter,
    observer: Observer,
  ) {
    this.ports = request.ports.map((path) => new CheckPort(path, open, waiter));
    this.modems = request.ports.map(unknownModem);
    this.observer = {
      progress: (text: string): void => observer.progress(text),
      check: (check: Check): void => {
        this.checks.push(check);
        observer.check(check);
      },
    };
  }

  async run(): Promise<CheckReport> {
    let failure: Check | null = null;
    try {
      await this.work();
    } catch (error) {
      if (error instanceof Failure) failure = error.check;
      else if (!(error instanceof Stopped)) throw error;
      else if (this.echoed === null)
        failure = new Failure("run", "the test was interrupted", "run it to its end").check;
      else this.observer.check(passed("echo", `answered ${this.echoed} requests`));
    } finally {
      this.waiter.abort(new Stopped());
      for (const modem of this.tested) modem.stop();
      await Promise.all(this.ports.map((port) => port.close()));
    }
    const late = this.tested.flatMap((modem) => [...takeDriverWarnings(modem), ...lineChecks(modem)]);
    for (const check of [...late, ...(failure ? [failure] : [])]) this.observer.check(check);
    const [first, second = null] = this.modems;
    const link = this.test?.figures() ?? null;
    return { ok: failure === null, ...first, second, checks: this.checks, link, echoed: this.echoed };
  }

  private async work(): Promise<void> {
    const { request, observer } = this;
    const attachments = await this.attachAll();
    const [near, far] = attachments;
    // Two ends that both fall back on a default id must not meet on the same one.
    const id = request.id ?? chooseId(near.info.address, request.peer, request.echo ? 2 : 1);
    const peer = request.peer ?? (far === undefined ? undefined : chooseId(far.info.address, id));
    const ids = [id, peer as number];
    const configure = (fitted: object, link: LinkFigures | null): void => {
      for (const [at, attachment] of attachments.entries()) {
        this.modems[at].id = ids[at];
        this.modems[at].config = configText(attachment, ids[at], { ...attachment.chosen, ...fitted }, link);
      }
    };
    configure({}, null);
    if (peer === undefined && !request.echo) return;
    if (far !== undefined && far.driver !== near.driver) {
      const detail = `the modems differ (${near.driver.name} and ${far.driver.name}) and cannot hear each other`;
      throw new Failure("peer", detail, "test two of one make");
    }
    for (const [at, attachment] of attachments.entries()) await this.setUp(attachment, ids[at]);
    if (peer === undefined) await this.echo(this.tested[0]);
    else {
      this.test = new LinkTest(this.tested[0], this.tested[1] ?? null, peer, request, this.waiter, observer);
      configure(await this.test.run(), this.test.figures());
    }
  }

  /** Both ports are searched at once, and a failure on one does not hide what is on the other. */
  private async attachAll(): Promise<Attachment[]> {
    this.observer.check(passed("probing", probingCaveat(this.request)));
    const outcomes = await Promise.allSettled(this.ports.map((port, at) => this.attach(port, this.modems[at])));
    return outcomes.map((outcome) => {
      if (outcome.status === "rejected") throw outcome.reason;
      return outcome.value;
    });
  }

  private async attach(port: CheckPort, report: ModemReport): Promise<Attachment> {
    const { request, observer } = this;
    const { driver, baud, identity } = await identify(port, request, this.waiter, observer);
    const { model = null, firmware = null, address = null, supplyVolts = null, caution } = identity ?? {};
    const line = { modem: driver.name, baud: port.transport === "tcp" ? null : baud };
    Object.assign(report, { ...line, model, firmware, address, supplyVolts });
    const chosen = { ...identity?.settings, ...request.settings };
    const attachment = { port, driver, baud, chosen, settings: driverSettings(driver, chosen), info: identity ?? {} };
    if (identity !== null) observer.check(passed("modem", describe(attachment, identity)));
    else if (request.peer !== undefined || request.echo || this.ports.length > 1) {
      observer.check(passed("modem", `${driver.name} on ${port.path}, as given`));
    } else {
      const detail = `${port.path} opens, but a ${driver.name} modem cannot be asked whether it is there`;
      observer.check(warning("modem", detail, "test it with --peer or a second --port"));
    }
    if (caution !== undefined) observer.check(warning(caution.name, caution.detail, caution.advice));
    return attachment;
  }

  private async setUp(attachment: Attachment, id: number): Promise<void> {
    const { port, info } = attachment;
    this.observer.progress(`${port.path}: setting the modem up`);
    const modem = new TestedModem(attachment, id, this.waiter);
    this.tested.push(modem);
    const { address } = await modem.start();
    const moved =
      address === info.address ? "" : `; its address was ${info.address ?? "unknown"} and is now ${address}`;
    this.observer.check(passed("set-up", `${port.path} is node ${id}${moved}`));
    for (const check of takeDriverWarnings(modem)) this.observer.check(check);
  }

  private async echo(modem: TestedModem): Promise<void> {
    const { waiter, observer } = this;
    const { durationS } = this.request;
    let echoed = 0;
    this.echoed = 0;
    observer.check(passed("listening", `at the other end run \`seahop bench --port PORT --peer ${modem.id}\``));
    const end =
      durationS === undefined ? null : waiter.clock.after(durationS * 1000, () => waiter.abort(new Stopped()));
    try {
      await respond(modem, waiter, ({ from, bytes }): void => {
        this.echoed = ++echoed;
        observer.progress(`answer ${echoed}: ${bytes} bytes to node ${from}`);
      });
    } finally {
      end?.cancel();
    }
  }
}

/** Runs a bench test. A failure of the equipment is in the report; only a wrong request throws. */
export async function runModemCheck(
  request: CheckRequest,
  open: OpenLink,
  waiter: Waiter,
  observer: Observer,
): Promise<CheckReport> {
  validateRequest(request);
  if (request.modem !== undefined) driverSettings(await loadDriver(request.modem), request.settings);
  return new ModemCheck(request, open, waiter, observer).run();
}
