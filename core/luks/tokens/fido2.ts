// "systemd-fido2" tokens: the secret is the HMAC of a stored salt, under a key that only the security key has.

import * as v from "valibot";
import { Failure } from "../../../native/failure.ts";
import * as abi from "../../../native/fido2/abi.ts";
import { type AssertionRequest, Authenticator, listAuthenticators } from "../../../native/fido2/authenticator.ts";
import { FidoError } from "../../../native/fido2/library.ts";
import { F_OK } from "../../../native/libc/abi.ts";
import { canAccess } from "../../../native/libc/mod.ts";
import { DeviceAbsent, pinCredentials, type TokenContext, type TokenDriver, withoutPin } from "./driver.ts";
import { base64Bytes, shortText, validated } from "./schema.ts";

export const RELYING_PARTY = "io.systemd.cryptsetup";
export const SALT_BYTES = 32;
/** A key blocks itself until it is plugged in again after three wrong PINs in a row, and for good after eight. */
const ATTEMPTS_KEPT_FOR_THE_USER = 3;

const ANOTHER_KEY = "the security key that is plugged in is not the one that was enrolled";

const tokenSchema = v.object({
  "fido2-credential": base64Bytes,
  "fido2-salt": base64Bytes,
  "fido2-rp": v.optional(shortText, RELYING_PARTY),
  "fido2-clientPin-required": v.optional(v.boolean()),
  "fido2-up-required": v.optional(v.boolean()),
  "fido2-uv-required": v.optional(v.boolean()),
});

export interface Fido2Key extends Omit<AssertionRequest, "pin"> {
  salt: Buffer;
  /** Undefined, as in tokens from systemd 248, means only if the device insists. */
  needsPin: boolean | undefined;
}

export const hasCode = (error: unknown, ...codes: number[]): boolean =>
  error instanceof FidoError && codes.includes(error.code);
export const hasHmacSecret = (device: Authenticator): boolean => device.extensions.includes("hmac-secret");

/** The paths of the devices to consider. */
export function devicePaths(choice = "auto"): string[] {
  const paths =
    choice === "auto" ? listAuthenticators().map(({ path }) => path) : [choice].filter((path) => canAccess(path, F_OK));
  if (paths.length > 0) return paths;
  throw new DeviceAbsent(
    choice === "auto" ? "no FIDO2 security key is plugged in" : `there is no security key at ${choice}`,
  );
}

interface PinContext extends TokenContext {
  /** The device may be somebody else's, to which even the right PIN is wrong. */
  isUnidentified?: boolean;
}

/** Runs `work` with each PIN in turn until the device takes one. */
export function withPin<T>(device: Authenticator, context: PinContext, work: (pin: Buffer) => T): T {
  let hasFailed = false;
  const stored = {
    variable: "PIN",
    credentials: pinCredentials("fido2", context),
    caches: ["fido2-pin"],
    mayGuess: () => !hasFailed && device.pinRetries() > ATTEMPTS_KEPT_FOR_THE_USER,
  } as const;
  const isTypedOnly = context.isUnidentified && !stored.mayGuess();
  const request = { subject: "security token PIN", ...(isTypedOnly ? { credentials: [] } : stored) };
  const result = context.passwords.find(request, (pin) => {
    try {
      return pin.length === 0 ? undefined : work(pin);
    } catch (error) {
      if (!hasCode(error, abi.FIDO_ERR_PIN_INVALID)) throw error;
      hasFailed = true;
      return undefined;
    }
  });
  if (result === undefined) throw withoutPin(context);
  return result;
}

/** Whether the device has the credential. No PIN is sent, and without `verification` no touch is needed. */
export function probe(
  device: Authenticator,
  request: Pick<Fido2Key, "relyingParty" | "credential" | "verification">,
): "yes" | "no" | "will not say" {
  try {
    device.assert({ ...request, presence: false });
    return "yes";
  } catch (error) {
    if (!(error instanceof FidoError)) throw error;
    return error.code === abi.FIDO_ERR_NO_CREDENTIALS ? "no" : "will not say";
  }
}

export function announceTouch(
  device: Authenticator,
  { presence, verification }: Pick<Fido2Key, "presence" | "verification">,
  { passwords }: TokenContext,
): void {
  if (verification) passwords.dialogue.notice(`Please verify yourself on the security key ${device.path}`);
  else if (presence !== false) passwords.dialogue.notice(`Please touch the security key ${device.path}`);
}

function secretFrom(device: Authenticator, key: Fido2Key, context: PinContext): Buffer {
  const assert = (pin?: Buffer): Buffer => {
    announceTouch(device, key, context);
    // Some devices refuse a "uv" option that they lack, even when it is false.
    return device.assert({ ...key, pin, verification: key.verification || undefined });
  };
  try {
    if (!key.needsPin) return assert();
  } catch (error) {
    if (key.needsPin === false || !hasCode(error, abi.FIDO_ERR_PIN_REQUIRED)) throw error;
  }
  return withPin(device, context, assert);
}

/** Without the credential in plain sight, what is left to try on a device. */
interface Candidates {
  /** They verify their user themselves, and may hide the credential until then. */
  verifying: Authenticator[];
  /** They answer nothing without their PIN. */
  silent: Authenticator[];
}

function tryVerifying(device: Authenticator, key: Fido2Key, context: TokenContext): Buffer | "no" | "will not say" {
  const { relyingParty, credential, needsPin } = key;
  if (needsPin !== false) {
    announceTouch(device, key, context);
    const answer = probe(device, { relyingParty, credential, verification: true });
    if (answer !== "yes") return answer;
  }
  try {
    return secretFrom(device, key, context);
  } catch (error) {
    if (hasCode(error, abi.FIDO_ERR_NO_CREDENTIALS)) return "no";
    throw error;
  }
}

/** Only the PIN can tell whether such a key is the right one, so it is tried only if no other could be. */
function trySilent(devices: readonly Authenticator[], key: Fido2Key, context: TokenContext): Buffer | undefined {
  const [only, other] = devices;
  if (only === undefined) return undefined;
  if (other !== undefined) {
    const paths = devices.map(({ path }) => path).join(" and ");
    throw new Failure(`${paths} will not say which was enrolled; unplug one, or name one with fido2-device=`);
  }
  if (key.needsPin !== false)
    context.passwords.dialogue.notice(
      `The security key ${only.path} will not say without its PIN whether it is the enrolled one`,
    );
  return secretFrom(only, key, { ...context, isUnidentified: true });
}

/** A wrong PIN counts against whichever key gets it, so the one that has the credential is found first. */
function open(key: Fido2Key, context: TokenContext): Buffer {
  if (key.salt.length !== SALT_BYTES) throw new Failure(`its salt has ${key.salt.length} bytes, not ${SALT_BYTES}`);
  const { relyingParty, credential, verification } = key;
  using devices = new DisposableStack();
  const candidates: Candidates = { verifying: [], silent: [] };
  let failure: Failure = new DeviceAbsent(ANOTHER_KEY);
  for (const path of devicePaths(context.options.fido2.device)) {
    let device: Authenticator;
    try {
      device = devices.use(new Authenticator(path));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      failure = new DeviceAbsent(error.message);
      continue;
    }
    if (!hasHmacSecret(device)) continue;
    const answer = probe(device, { relyingParty, credential });
    if (answer === "yes") return secretFrom(device, key, context);
    if (verification && device.options.get("uv")) candidates.verifying.push(device);
    else if (!verification && answer === "will not say") candidates.silent.push(device);
  }
  for (const device of candidates.verifying) {
    const outcome = tryVerifying(device, key, context);
    if (typeof outcome !== "string") return outcome;
    if (outcome === "will not say") candidates.silent.push(device);
    // To wait for another key would be to ask for a finger again and again.
    failure = new Failure(ANOTHER_KEY);
  }
  const secret = trySilent(candidates.silent, key, context);
  if (secret === undefined) throw failure;
  return secret;
}

export const driver: TokenDriver = {
  fromToken(fields, context) {
    const token = validated(tokenSchema, fields);
    const key = {
      credential: token["fido2-credential"],
      salt: token["fido2-salt"],
      relyingParty: token["fido2-rp"],
      needsPin: token["fido2-clientPin-required"],
      presence: token["fido2-up-required"],
      verification: token["fido2-uv-required"],
    };
    return open(key, context);
  },

  fromKeyFile(salt, context) {
    const {
      credential = Buffer.alloc(0),
      relyingParty = RELYING_PARTY,
      pin,
      presence,
      verification,
    } = context.options.fido2;
    return open({ credential, salt, relyingParty, needsPin: pin, presence, verification }, context);
  },
};
