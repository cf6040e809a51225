import { InputError } from "../../../firmware-bridge/errors.js";
import type { KeyPath } from "../../text/mistake.js";
import { createBridges } from "../bridges/index.js";
import { type CredentialFiles, readCredentials } from "../credentials.js";
import { MessageTypes } from "../message-types.js";
import { topicsOf } from "./schema.js";
import type { Draft } from "./settings.js";

export interface Findings {
  mistakes: string[];
  warnings: string[];
}

/** All that is wrong with a config, with the files that it names, and with its bridges' rules. */
export async function inspect(draft: Draft): Promise<Findings> {
  const { review } = draft;
  const { config } = review;
  const inFiles: Set<string> = new Set();
  const attempt = async <T>(work: () => T | Promise<T>): Promise<T | undefined> => {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      inFiles.add(error.message);
      return undefined;
    }
  };
  const { keyFile, tcp, mqtt: { passwordFile, caFile } = {} } = config;
  const files: CredentialFiles[] = [{ keyFile }, { tcp }, { mqtt: { passwordFile } }, { mqtt: { caFile } }];
  for (const file of files) await attempt(() => readCredentials(file));
  const credentials = (await attempt(() => readCredentials(config))) ?? readCredentials({});
  const { warnings } = credentials;
  const types = await attempt(() => MessageTypes.load(config.schemas));
  // Without the types, every rule that names one would seem wrong.
  if (types !== undefined && review.isSound("schemas")) {
    await attempt(() => types.nodeTopics(topicsOf(config)));
    const refuse = (path: KeyPath, text: string): void => review.add(path, text);
    for (const [, bridge] of await createBridges({ config, credentials, types, refuse })) {
      warnings.push(...((await bridge.check?.()) ?? []));
    }
  }
  return { mistakes: [...draft.mistakes(), ...inFiles], warnings };
}
