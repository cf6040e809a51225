import { X509Certificate } from "node:crypto";
import { InputError } from "../../firmware-bridge/errors.js";
import { readText } from "../text/read-file.js";
import { isExposed, readFleetKey, readPassword, readToken } from "./secrets.js";

/** The contents of the files that a config names. They are kept apart from it, so that printing it reveals nothing. */
export interface Credentials {
  key: Uint8Array | null;
  token: string | null;
  mqtt: { password?: string; ca?: string };
  warnings: string[];
}

export interface CredentialFiles {
  keyFile?: string;
  tcp?: { tokenFile?: string };
  mqtt?: { passwordFile?: string; caFile?: string };
}

function readCertificates(path: string): string {
  const text = readText(path, 1 << 20);
  try {
    new X509Certificate(text);
    return text;
  } catch {
    throw new InputError(`${path} holds no PEM certificate; give the file that starts with BEGIN CERTIFICATE`);
  }
}

export function readCredentials({ keyFile, tcp, mqtt }: CredentialFiles): Credentials {
  const key = keyFile ? readFleetKey(keyFile) : null;
  const token = tcp?.tokenFile ? readToken(tcp.tokenFile) : null;
  if (key !== null && token?.toLowerCase() === Buffer.from(key).toString("hex")) {
    throw new InputError("tcp.tokenFile holds the fleet key, which clients would send in clear; make a second file");
  }
  const password = mqtt?.passwordFile && readPassword(mqtt.passwordFile);
  const ca = mqtt?.caFile && readCertificates(mqtt.caFile);
  const exposed = [keyFile, tcp?.tokenFile, mqtt?.passwordFile].filter((path) => path && isExposed(path));
  const warnings = exposed.map((path) => `${path} can be read by every user; run chmod o-r on it`);
  return { key, token, mqtt: { password, ca }, warnings };
}
