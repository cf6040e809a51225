import { existsSync, statSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import type { Command } from "commander";
import { InputError } from "../../firmware-bridge/errors.js";
import { claimDirectory, releaseDirectory } from "../agent/claim.js";
import { openStore } from "../agent/store/open-store.js";
import { type Salvaged, type SalvageOptions, salvage } from "../agent/store/salvage.js";
import { printable } from "../text/printable.js";
import { addClientFlags, type ClientFlags, dataDirOf, print } from "./agent/client-command.js";

type SalvageFlags = ClientFlags & SalvageOptions;

function describe({ name, queue, inbox, expired, known, unsure, lostRows }: Salvaged, flags: SalvageFlags): string {
  const renew = flags.renew ? "" : "; --renew puts back all but broadcasts and urgent ones";
  const remarks = [
    expired > 0 && `${expired} left out, as their lifetime is over${renew}`,
    known > 0 && `${known} left out, as the store has a message with the same id`,
    unsure > 0 && `${unsure} inbox messages may have been read already; --unsure puts them back too`,
    lostRows !== 0 && `the damage took ${lostRows === null ? "an unknown number of" : `about ${lostRows}`} rows`,
  ];
  const lines = remarks.filter((remark) => remark !== false).map((remark) => `  ${remark}`);
  return [`${name}: put back ${queue} in the queue and ${inbox} in the inbox`, ...lines].join("\n");
}

/** Files that root made in the store would shut the agent out. */
function actAsOwnerOf(directory: string): void {
  const { uid, gid } = statSync(directory);
  if (process.geteuid?.() !== 0 || uid === 0) return;
  process.setgid?.(gid);
  process.setuid?.(uid);
}

async function run(flags: SalvageFlags): Promise<void> {
  const data = await dataDirOf(flags);
  if (!existsSync(join(data, "store"))) throw new InputError(`${data} has no store; give an agent's data directory`);
  actAsOwnerOf(join(data, "store"));
  const lock = createServer((socket) => socket.destroy());
  await claimDirectory(data, lock);
  try {
    const report = (_level: string, text: string): void => void process.stderr.write(`seahop: ${printable(text)}\n`);
    const store = await openStore(data, { report });
    const stores = await salvage(data, store, flags).finally(() => store.close());
    const text = stores.map((salvaged) => describe(salvaged, flags)).join("\n");
    print(flags, { stores }, text || "There is nothing to put back.");
  } finally {
    releaseDirectory(data, lock);
  }
}

export function define(command: Command): void {
  addClientFlags(
    command.description("put back the messages of a store that release 0.1.0 set aside; stop the agent first"),
  )
    .option("--renew", "do not count the time since then against lifetimes, except of broadcasts and urgent messages")
    .option("--unsure", "also put back inbox messages that may have been read already")
    .action(run);
}
