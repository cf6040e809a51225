import { type Check, Failure, passed, warning } from "./checks.js";
import type { LinkFigures } from "./figures.js";
import type { Overheard, TestedModem } from "./tested-modem.js";

/** Above this share of failed round trips, retries cost more than half as much again. */
const POOR_LOSS = 1 / 3;
const LEVEL_ADVICE =
  "in a tank or bucket lower the transmit level, as echoes drown the signal; in open water move closer, away from hulls and thrusters";

/** Why no reply came, from whatever else was heard. */
export function noPeer(near: TestedModem, far: TestedModem | null, figures: LinkFigures): Failure {
  const { peer, sent, arrived, rangeM } = figures;
  const { nodes, foreignFrames, damaged } = near.overheard;
  const fail = (evidence: string, advice: string): Failure =>
    new Failure("peer", `no reply from node ${peer} to ${sent} requests${evidence}`, advice);
  const inWater = "check that both transducers are in the same water and the modems have the same band and rate";
  if (far !== null) {
    const back = `check the supply of the modem on ${far.attachment.port.path} and the other one's receive gain`;
    if (arrived !== 0) return fail(`, though ${arrived} arrived`, back);
    return far.overheard.damaged > 0 ? fail(", which arrived damaged", LEVEL_ADVICE) : fail("", inWater);
  }
  const start = `run \`seahop bench --port PORT --echo --id ${peer}\` there`;
  if (nodes.has(peer)) {
    return fail(", though it is heard", "check that it hears this modem; if it waits for a tdma slot, raise --timeout");
  }
  if (rangeM !== null) {
    return fail(
      `, though its modem answers pings`,
      `${start}, or an agent that has no fleet key and is not listen-only`,
    );
  }
  const others = [...nodes].sort((a, b) => a - b);
  if (others.length > 0) return fail(`, but node ${others.join(", ")} is heard`, `try --peer ${others[0]}`);
  if (foreignFrames > 0) {
    return fail(`, but unreadable frames are heard`, `an agent with a fleet key does not answer, so ${start}`);
  }
  return damaged > 0 ? fail(`, but damaged packets are heard`, LEVEL_ADVICE) : fail("", `${start}, and ${inWater}`);
}

export function rangeCheck({ rangeM, travelMs, peer }: LinkFigures, canPing: boolean, travelKnown: boolean): Check {
  if (travelMs !== null) return passed("range", `${rangeM} m (${travelMs.toFixed(1)} ms one way)`);
  const effect = travelKnown ? "so --distance is used" : "so the airtimes include travel";
  if (!canPing) return passed("range", `this modem has no ranging, ${effect}`);
  const advice = `check that the far modem's address is ${peer} and that it is within the modem's range time-out`;
  return warning("range", `the modem's ping got no answer, ${effect}`, advice);
}

export function lossCheck({ sent, answered, arrived, loss, sizes }: LinkFigures, { agentFrames }: Overheard): Check {
  const count = `${sent - answered} of ${sent} round trips lost`;
  if (loss === 0) return passed("loss", count);
  const directions = arrived === null ? "" : ` (${sent - arrived} on the way out, ${arrived - answered} back)`;
  const detail = `${count}${directions}${agentFrames > 0 ? ", some perhaps to agents' own frames" : ""}`;
  const advice =
    agentFrames > 0 ? `stop the agents and test against --echo; if loss stays, ${LEVEL_ADVICE}` : LEVEL_ADVICE;
  const never = sizes.find((size) => size.answered === 0);
  if (never !== undefined) {
    const same = "check that both ends have the same modem settings and the supply holds up";
    return warning("loss", `${detail}, among them all of ${never.bytes} bytes`, `${same}; ${advice}`);
  }
  return loss > POOR_LOSS ? warning("loss", detail, advice) : passed("loss", detail);
}

export function throughputCheck({ stream, sizes, loss }: LinkFigures): Check {
  if (stream === null) {
    const best = sizes.reduce((a, b) => (b.bitsPerSecond > a.bitsPerSecond ? b : a));
    return passed("throughput", `${best.bitsPerSecond} bit/s in turns, with frames of ${best.bytes} bytes`);
  }
  const { bitsPerSecond, receivedFrames, sentFrames } = stream;
  const detail = `${bitsPerSecond} bit/s one way (${receivedFrames} of ${sentFrames} frames sent back to back arrived)`;
  if (receivedFrames / sentFrames >= 1 - loss - POOR_LOSS) return passed("throughput", detail);
  return warning("throughput", detail, "the modem needs more time between packets; correct its airtime settings");
}

/** The driver's warnings that have not been reported yet. */
export function takeDriverWarnings({ warnings }: TestedModem): Check[] {
  const checks = [...warnings.values()].map((text) => Failure.from("driver", text, "see the modem's page").check);
  warnings.clear();
  return checks.map((check) => ({ ...check, status: "warning" }));
}

export function replyCheck({ replyDelayS }: LinkFigures): Check {
  if (!replyDelayS)
    return passed("reply", "at this range the modem hears a reply that is sent at once (replyDelayS: 0)");
  return passed(
    "reply",
    `the modem hears a reply only if it starts later after its own packet (replyDelayS: ${replyDelayS})`,
  );
}

/** Trouble on the serial side that did not stop the run. */
export function lineChecks({ overheard, attachment }: TestedModem): Check[] {
  const { path } = attachment.port;
  const checks: Check[] = [];
  if (overheard.reboots > 0) {
    const advice = "its supply probably sags when it transmits; use a stronger one or a lower transmit level";
    checks.push(warning("supply", `the modem on ${path} restarted ${overheard.reboots} time(s)`, advice));
  }
  if (overheard.noiseBytes > 0) {
    const advice = "check the ground wire and keep the serial cable short and away from the transducer's";
    checks.push(warning("line", `${overheard.noiseBytes} bytes from ${path} meant nothing`, advice));
  }
  return checks;
}
