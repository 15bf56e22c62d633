// Tries every token of a volume: first those that need nothing from the user, and last those that must be waited for.

import { Failure } from "../../../native/failure.ts";
import { SystemError } from "../../../native/libc/mod.ts";
import { ENOANO } from "../../../native/libc/secrets/secrets.abi.ts";
import { orWarn } from "../../password/question.ts";
import { base64Secret } from "../../password/secret-text.ts";
import { MILLISECOND } from "../../time/span.ts";
import type { Volume } from "../volume.ts";
import { DeviceAbsent, type DeviceKind, type TokenContext } from "./driver.ts";
import { type HeaderToken, tokenName } from "./header.ts";
import { loadDriver } from "./load-driver.ts";

const POLL_MS = 250;

export interface Unlocked {
  slot: number;
  /** Such as "token 0 (systemd-tpm2)" or "the key file /root/key". */
  by: string;
  /** Asking again may give another key. */
  isAskedFor?: boolean;
}

export interface Attempt {
  name: string;
  kind: DeviceKind;
  /** Any slot, if empty. */
  slots: readonly number[];
  secret(): Promise<Buffer>;
  caveat?(): Promise<string | undefined>;
}

/** The kinds that the options name. Only those are waited for. */
export function requestedKinds({ tpm2, fido2, pkcs11 }: TokenContext["options"]): DeviceKind[] {
  const devices = { tpm2: tpm2.device, fido2: fido2.device, pkcs11: pkcs11.uri };
  return (["tpm2", "fido2", "pkcs11"] as const).filter((kind) => devices[kind] !== undefined);
}

export function headerAttempts(tokens: readonly HeaderToken[], context: TokenContext): Attempt[] {
  const requested = requestedKinds(context.options);
  const rank = ({ kind, fields }: HeaderToken): number =>
    kind === "tpm2" && fields["tpm2-pin"] !== true ? 0 : requested.some((other) => other === kind) ? 1 : 2;
  return tokens
    .toSorted((a, b) => rank(a) - rank(b))
    .flatMap((token) => {
      const { kind, slots, fields } = token;
      if (kind === undefined || kind === "recovery" || slots.length === 0) return [];
      return {
        name: tokenName(token),
        kind,
        slots,
        secret: async () => (await loadDriver(kind)).fromToken(fields, context),
        caveat: async () => (await loadDriver(kind)).caveat?.(fields),
      };
    });
}

/** A failure to map the volume is thrown, since no other key would do better. */
async function tryAttempt(volume: Volume, attempt: Attempt): Promise<Unlocked | Failure> {
  let secret: Buffer;
  try {
    secret = await attempt.secret();
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
  const passphrase = volume.takesRawKeys ? secret : base64Secret(secret);
  for (const wanted of attempt.slots.length > 0 ? attempt.slots : [volume.setup.options.keySlot]) {
    const slot = volume.open(passphrase, wanted);
    if (slot !== undefined) return { slot, by: attempt.name };
  }
  return new Failure("its secret does not open the volume");
}

export async function tryAttempts(
  volume: Volume,
  attempts: readonly Attempt[],
  context: TokenContext,
): Promise<Unlocked | undefined> {
  const { dialogue } = context.passwords;
  const requested = requestedKinds(context.options);
  const deadline = performance.now() + context.options.tokenTimeout / MILLISECOND;
  for (let pending = attempts, round = 0; pending.length > 0; round++) {
    if (round > 0) Bun.sleepSync(POLL_MS);
    const absent: Attempt[] = [];
    for (const attempt of pending) {
      const outcome = await tryAttempt(volume, attempt);
      if (!(outcome instanceof Failure)) return outcome;
      const mayCome =
        outcome instanceof DeviceAbsent && requested.includes(attempt.kind) && performance.now() < deadline;
      if (mayCome) absent.push(attempt);
      const caveat = await attempt.caveat?.();
      const reason = caveat === undefined ? outcome.message : `it has ${caveat}; ${outcome.message}`;
      if (!mayCome) dialogue.warn(`Cannot unlock ${volume.path} with ${attempt.name}: ${reason}`);
      else if (round === 0) dialogue.notice(`Waiting for the device of ${attempt.name}: ${outcome.message}`);
    }
    pending = absent;
  }
  return undefined;
}

function tryForeignToken(volume: Volume, token: HeaderToken, { passwords }: TokenContext): number | undefined {
  let needsPin = false;
  const attempt = (pin?: Buffer): number | undefined => {
    try {
      return volume.device.activateByToken(token.id, { ...volume.activation, pin });
    } catch (error) {
      if (!(error instanceof SystemError) || error.errno !== ENOANO) throw error;
      needsPin = true;
      return undefined;
    }
  };
  const request = {
    subject: `PIN for ${tokenName(token)}`,
    variable: "PIN",
    credentials: ["cryptsetup.luks2-pin"],
  } as const;
  return attempt() ?? (needsPin ? passwords.find(request, attempt) : undefined);
}

/** Tokens that are not systemd's: libcryptsetup's own "luks2-keyring", and those of its plug-ins. */
export function tryForeignTokens(
  volume: Volume,
  tokens: readonly HeaderToken[],
  context: TokenContext,
): Unlocked | undefined {
  for (const token of tokens.filter(({ kind }) => kind === undefined)) {
    const slot = orWarn(context.passwords.dialogue, () => tryForeignToken(volume, token, context));
    if (slot !== undefined) return { slot, by: tokenName(token) };
  }
  return undefined;
}
