import { type Command, Option } from "commander";
import { MIN_DUTY_CYCLE } from "../agent/config/limits.js";
import { addClientFlags, type ClientFlags, print, withAgent } from "./agent/client-command.js";
import { decimalNumber } from "./options.js";

interface ControlFlags extends ClientFlags {
  listenOnly?: "on" | "off";
  dutyCycle?: number;
}

export function define(command: Command): void {
  addClientFlags(command.description("show or change listen-only and the duty cycle, until the agent restarts"))
    .addOption(new Option("--listen-only <state>", "on stops all transmission").choices(["on", "off"]))
    .option("--duty-cycle <share>", "the greatest share of time spent transmitting", decimalNumber(MIN_DUTY_CYCLE, 1))
    .action((flags: ControlFlags) =>
      withAgent(flags, async (client) => {
        const listenOnly = flags.listenOnly && flags.listenOnly === "on";
        const now = await client.control({ listenOnly, dutyCycle: flags.dutyCycle });
        print(flags, now, `listen-only ${now.listenOnly ? "on" : "off"}, duty cycle ${now.dutyCycle}`);
      }),
    );
}
