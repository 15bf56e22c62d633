// Opens "systemd-tpm2" tokens.

import { Failure } from "../../../native/failure.ts";
import { joinSecrets } from "../../../native/libc/secrets/secrets.ts";
import type { TpmContext } from "../../../native/tss2/context.ts";
import { isEfiBoot } from "../../efi/variables.ts";
import { Unsealer } from "../../tpm/sealing/unseal.ts";
import { decodeBlob, PRIMARY_ALGORITHMS } from "../../tpm/structures.ts";
import { firmwareHasTpm } from "../../tpm/support.ts";
import { NoTpm, openTpm } from "../../tpm/tpm.ts";
import { DeviceAbsent, pinCredentials, type TokenContext, type TokenDriver, withoutPin } from "./driver.ts";
import { checkAffordable, keysOfPin } from "./tpm2-pin.ts";
import { describeUnknownMembers, readTpm2Token, type Tpm2Token } from "./tpm2-token.ts";

export const DEFAULT_PCRS = [7];

/** A token of which all has been checked that can be without the PIN. */
export class LoadedToken implements Disposable {
  readonly #held: DisposableStack;
  readonly #shards: Unsealer[];

  constructor(
    tpm: TpmContext,
    private readonly token: Tpm2Token,
  ) {
    using held = new DisposableStack();
    this.#shards = token.shards.map((key) => held.use(new Unsealer(tpm, key)));
    if (token.pin?.cost !== undefined) checkAffordable(token.pin.cost);
    this.#held = held.move();
  }

  [Symbol.dispose](): void {
    this.#held.dispose();
  }

  get attemptsLeft(): number {
    return this.#shards[0]?.attemptsLeft ?? 0;
  }

  /** Undefined if the PIN is wrong. */
  secret(pin?: Buffer): Buffer | undefined {
    // No release that salts a PIN enrols an empty one, so a stray Enter need not cost an attempt.
    if (pin?.length === 0 && this.token.pin?.salt !== undefined) return undefined;
    const keys = pin && this.token.pin && keysOfPin(pin, this.token.pin);
    const parts: Buffer[] = [];
    for (const shard of this.#shards) {
      const part = shard.unseal(keys?.auth);
      if (part === undefined) return undefined;
      parts.push(part);
    }
    return keys === undefined ? joinSecrets(...parts) : keys.slotKey(joinSecrets(...parts));
  }
}

function connect(device: string | undefined): TpmContext {
  try {
    return openTpm(device);
  } catch (error) {
    // A driver may still be loading, unless the firmware says that there is nothing to drive.
    throw error instanceof NoTpm && (!isEfiBoot() || firmwareHasTpm()) ? new DeviceAbsent(error.message) : error;
  }
}

/** With `unknown` members even the right PIN may count as wrong, so only one that is typed after a warning is tried. */
function unsealWithPin(token: Tpm2Token, context: TokenContext, unknown?: string): Buffer {
  const { passwords } = context;
  using tpm = connect(context.options.tpm2.device);
  using loaded = new LoadedToken(tpm, token);
  const stored = {
    variable: "PIN",
    credentials: pinCredentials("tpm2", context),
    caches: ["tpm2-pin", "luks2-pin"],
    mayGuess: () => loaded.attemptsLeft > 1,
  } as const;
  if (unknown !== undefined && token.pin !== undefined) {
    if (passwords.policy.headless) throw new Failure("a PIN could count as wrong, so none is tried unless it is typed");
    const risk = `Even the right PIN may count as wrong, and the TPM allows ${loaded.attemptsLeft} more`;
    passwords.dialogue.show(`The TPM2 token has ${unknown}. ${risk}; an empty PIN is not sent.`);
  }
  const request = { subject: "TPM2 PIN", ...(unknown === undefined ? stored : { credentials: [] }) };
  const secret = token.pin === undefined ? loaded.secret() : passwords.find(request, (pin) => loaded.secret(pin));
  if (secret === undefined) throw withoutPin(context);
  return secret;
}

export const driver: TokenDriver = {
  async fromToken(fields, context) {
    return unsealWithPin(await readTpm2Token(fields, context.options.tpm2), context, describeUnknownMembers(fields));
  },

  fromKeyFile(contents, context) {
    const { pcrs = DEFAULT_PCRS, pin: hasPin = false } = context.options.tpm2;
    const unrecorded = { bank: undefined, recorded: undefined, signed: undefined };
    const key = { wrapped: decodeBlob(contents), parent: PRIMARY_ALGORITHMS, pcrs, hasPin, ...unrecorded };
    return unsealWithPin({ shards: [key], pin: hasPin ? {} : undefined }, context);
  },

  caveat: describeUnknownMembers,
};
