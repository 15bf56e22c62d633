// What each kind of security device provides.

import { Failure } from "../../../native/failure.ts";
import type { Passwords } from "../../password/passwords.ts";
import type { VolumeOptions } from "../options.ts";
import type { HeaderToken } from "./header.ts";

export type DeviceKind = "tpm2" | "fido2" | "pkcs11";

/** The device is not there, but may yet be plugged in or get its driver. */
export class DeviceAbsent extends Failure {}

export interface TokenContext {
  options: Pick<VolumeOptions, "tpm2" | "fido2" | "pkcs11" | "tokenTimeout">;
  passwords: Passwords;
  /** The start of the names of credentials. */
  tool: "cryptsetup" | "cryptenroll";
}

/** Both return the secret that the device guards, or throw a Failure that says why not. */
export interface TokenDriver {
  fromToken(fields: HeaderToken["fields"], context: TokenContext): Buffer | Promise<Buffer>;
  /** For a volume without tokens: the parameters are among the options, and the rest is in the key file. */
  fromKeyFile(contents: Buffer, context: TokenContext): Buffer;
  /** Completes "it has ...": something in the token that may be the real cause of any failure. */
  caveat?(fields: HeaderToken["fields"]): string | undefined;
}

/** systemd's own plug-ins ask for every kind of PIN under the name "luks2-pin". */
export function pinCredentials(kind: DeviceKind, { tool }: TokenContext): string[] {
  return [`${tool}.${kind}-pin`, `${tool}.luks2-pin`];
}

export function withoutPin({ passwords }: TokenContext): Failure {
  const { headless } = passwords.policy;
  return new Failure(headless ? "it needs the right PIN, and nobody may be asked" : "the PIN was wrong each time");
}
