// Pairs a key with its certificate for Secure Boot.

import { Failure } from "../../native/failure.ts";
import { getEnv } from "../../native/libc/mod.ts";
import { parseInteger } from "../text/integer.ts";
import type { KeyLoader, KeyName, Signer } from "./signing-key.ts";

function signingTime(): Date {
  const seconds = parseInteger(getEnv("SOURCE_DATE_EPOCH") ?? "");
  return seconds === undefined ? new Date() : new Date(seconds * 1000);
}

/** Refuses a pair whose signatures no firmware would accept, which would otherwise show only at the next boot. */
export function loadSigner(loader: KeyLoader, names: { key: KeyName; certificate: KeyName }): Signer {
  const certificate = loader.certificate(names.certificate);
  const key = loader.privateKey(names.key);
  if (key.publicKey.asymmetricKeyType !== "rsa")
    throw new Failure(`Cannot use ${key.name}: Secure Boot takes only RSA keys`);
  if (!certificate.publicKey.equals(key.publicKey))
    throw new Failure(`Cannot use ${key.name}: it is not the key of ${names.certificate.name}`);
  return { certificate, key, time: signingTime() };
}
