// Opens the encrypted credentials of systemd 250 to 262.

import { Failure } from "../../native/failure.ts";
import { CLOCK_REALTIME } from "../../native/libc/abi.ts";
import { clockMicroseconds } from "../../native/libc/time.ts";
import { secureBootMode } from "../efi/firmware.ts";
import { listVariables } from "../efi/variables.ts";
import { getEnvBoolean } from "../text/boolean.ts";
import { decodeConfigText } from "../text/config-text.ts";
import { formatTimestamp } from "../time/format.ts";
import { firmwareHasTpm } from "../tpm/support.ts";
import { deriveKey, openEnvelope } from "./cipher.ts";
import { decodeBase64 } from "./encoding.ts";
import { type Envelope, type Label, parseEnvelope, parseLabelled } from "./format.ts";
import { readHostKey } from "./host-key.ts";

export interface DecryptOptions {
  /** Names the credential in messages. */
  source: string;
  /** Must equal the name inside, if there is one. Undefined skips the check. */
  name: string | undefined;
  /** The user to whom it must be scoped. */
  uid?: number | undefined;
  /** The time to hold its expiry against; now by default. */
  now?: bigint | undefined;
  /** By default the null key is refused only where both Secure Boot and a TPM could have given a better one. */
  nullKey?: "allow" | "refuse" | undefined;
  device?: string | undefined;
  signature?: string | undefined;
  warn?(message: string): void;
}

function checkNullKey({ nullKey, source, warn }: DecryptOptions): void {
  if (nullKey === "allow") return;
  if (nullKey === "refuse") throw new Failure("it has the null key, which is refused");
  if (firmwareHasTpm()) {
    const refuse = (reason: string) => new Failure(`it has the null key, which anybody can forge, and ${reason}`);
    if (listVariables().length === 0) throw refuse("efivarfs is not mounted to tell whether Secure Boot is on");
    if (["user", "deployed"].includes(secureBootMode())) throw refuse("this machine has Secure Boot and a TPM");
  }
  warn?.(`${source} has the null key, so anybody can have read or written it`);
}

async function findKey({ usesHostKey, isUserScoped, tpm }: Envelope, options: DecryptOptions): Promise<Buffer> {
  if (isUserScoped !== (options.uid !== undefined)) {
    throw new Failure(isUserScoped ? "it is for one user; name the user" : "it is for the system, not for one user");
  }
  if (!usesHostKey && tpm === undefined) checkNullKey(options);
  const host = usesHostKey ? readHostKey() : undefined;
  return deriveKey({ host, tpm: tpm && (await (await import("./tpm-key.ts")).unsealKey(tpm, options)) }, options.uid);
}

function checkLabel({ name, notAfter }: Label, options: DecryptOptions): void {
  const expired = (options.now ?? BigInt(clockMicroseconds(CLOCK_REALTIME))) > notAfter;
  const misnamed = name !== "" && options.name !== undefined && name !== options.name;
  const faults = {
    NAME: misnamed && `it was encrypted under the name '${name}', not '${options.name}'`,
    NOT_AFTER: expired && `it expired at ${formatTimestamp(Number(notAfter)) ?? "the epoch"}`,
  };
  for (const [check, fault] of Object.entries(faults)) {
    if (fault && getEnvBoolean(`SYSTEMD_CREDENTIAL_VALIDATE_${check}`) !== false) throw new Failure(fault);
  }
}

/** `text` is Base64. The result is a secret: it lasts as long as the caller's secretScope(). */
export async function decryptCredential(text: Uint8Array, options: DecryptOptions): Promise<Buffer> {
  try {
    const bytes = decodeBase64(text) ?? decodeBase64(Buffer.from(decodeConfigText(text, "it")));
    if (bytes === undefined) throw new Failure("it is not Base64, as every encrypted credential is");
    const envelope = parseEnvelope(bytes);
    const plaintext = openEnvelope(envelope, await findKey(envelope, options));
    if (plaintext === undefined) {
      const other = envelope.isUserScoped ? "for another user or with another host key" : "with another host key";
      throw new Failure(`it has been changed${envelope.usesHostKey ? `, or was encrypted ${other}` : ""}`);
    }
    const { data, ...label } = parseLabelled(plaintext);
    checkLabel(label, options);
    return data;
  } catch (error) {
    throw error instanceof Failure ? new Failure(`Cannot decrypt ${options.source}: ${error.message}`) : error;
  }
}
