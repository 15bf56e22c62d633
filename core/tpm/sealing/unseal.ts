// Gets a sealed secret back, and says why when it cannot. All that can be checked without the PIN is checked before
// it is asked for, so that a stale key costs no attempt.

import { Failure } from "../../../native/failure.ts";
import { TPM2_ALG_SHA256 } from "../../../native/tss2/abi.ts";
import type { TpmContext } from "../../../native/tss2/context.ts";
import { hasResponse, loadPublicKey, unsealObject } from "../../../native/tss2/objects.ts";
import * as abi from "../../../native/tss2/sealing.abi.ts";
import {
  lockoutState,
  policyAuthorize,
  policyAuthValue,
  policyPcr,
  startSession,
} from "../../../native/tss2/sessions.ts";
import { formatTimeSpan, SECOND } from "../../time/span.ts";
import { type Bank, hash } from "../banks.ts";
import { encodeSelection } from "../pcrs.ts";
import { pcrPolicy, referenceBytes, signedBytes } from "../policy.ts";
import { objectName, sized, u16 } from "../structures.ts";
import { activeBanks, readPcr } from "../tpm.ts";
import { type Loaded, loadSealedKey } from "./load.ts";
import { applyLock, checkLockedPcrs, currentLock, type PcrLock } from "./pcrlock.ts";
import { isSealedTo, possiblePolicies, type SealedKey, type SignedPolicy, whyPolicyFails } from "./sealed-key.ts";
import type { PcrValues, SealingPolicy } from "./sealing-policy.ts";

export type { SealedKey, SignedPolicy };

/** Any PCR that is extended during a session voids it, which is common while a system boots. */
const MOST_RESTARTS = 30;
/** The answers to a PCR that is extended during a session, or between being read and being used. */
const OVERTAKEN = [abi.TPM2_RC_PCR_CHANGED, abi.TPM2_RC_VALUE, abi.TPM2_RC_POLICY_FAIL];

export function readPcrs(tpm: TpmContext, { bank, pcrs }: { bank: Bank; pcrs: readonly number[] }): PcrValues {
  return new Map(pcrs.map((pcr) => [pcr, readPcr(tpm, { bank, pcr })]));
}

/** How the state of the moment satisfies the key's policy. */
interface Plan extends SealingPolicy {
  approval: { pcrs: readonly number[]; signer: Buffer; policy: Buffer; signature: Buffer } | undefined;
  lock: PcrLock | undefined;
}

function makePlan(tpm: TpmContext, key: SealedKey): Plan {
  const { pcrs, signed } = key;
  const lock = key.locks && currentLock(tpm, key.locks);
  const banks = key.bank ? [key.bank] : pcrs.length > 0 ? activeBanks(tpm) : (["sha256"] as const);
  const policies = banks.flatMap((bank) =>
    possiblePolicies(key, { bank, values: readPcrs(tpm, { bank, pcrs }), lock }),
  );
  const match = policies.find((policy) => isSealedTo(key, policy));
  if (match === undefined) throw new Failure(whyPolicyFails(key, policies));
  if (lock !== undefined) checkLockedPcrs(lock, readPcrs(tpm, { bank: lock.bank, pcrs: [...lock.allowed.keys()] }));
  const { bank, signer } = match;
  if (signed === undefined || signer === undefined) return { ...match, lock, approval: undefined };
  const policy = pcrPolicy(bank, readPcrs(tpm, { bank, pcrs: signed.pcrs }));
  return {
    ...match,
    lock,
    approval: { pcrs: signed.pcrs, signer, policy, signature: signed.signatureOf(policy, bank) },
  };
}

/** A sealed key that is loaded, and whose PCRs and signature fit. */
export class Unsealer implements Disposable {
  readonly #loaded: Loaded;
  #plan: Plan | undefined;

  constructor(
    private readonly tpm: TpmContext,
    private readonly key: SealedKey,
  ) {
    using held = new DisposableStack();
    this.#loaded = held.use(this.#explained(() => loadSealedKey(tpm, key)));
    this.#plan = makePlan(tpm, key);
    if (key.hasPin && this.attemptsLeft === 0) throw this.#lockedOut();
    held.move();
  }

  [Symbol.dispose](): void {
    this.#loaded[Symbol.dispose]();
  }

  get attemptsLeft(): number {
    return lockoutState(this.tpm).attemptsLeft;
  }

  /** Undefined if `auth` is wrong. The boot may have moved on since the last call, or while a PIN was typed. */
  unseal(auth?: Buffer): Buffer | undefined {
    for (let restarts = 0; ; restarts++) {
      this.#plan ??= makePlan(this.tpm, this.key);
      const plan = this.#plan;
      try {
        return this.#explained(() => this.#unsealOnce(plan, auth));
      } catch (error) {
        if (hasResponse(error, abi.TPM2_RC_AUTH_FAIL, abi.TPM2_RC_BAD_AUTH) && auth !== undefined) return undefined;
        // A TPM looks at the policy before the PIN, so none of these has cost an attempt.
        if (!hasResponse(error, ...OVERTAKEN) || restarts === MOST_RESTARTS) throw error;
        this.#plan = undefined;
      }
    }
  }

  #unsealOnce({ bank, values, hasPin, approval, reference, lock }: Plan, auth: Buffer | undefined): Buffer {
    const { tpm } = this;
    const { parent, object } = this.#loaded;
    // Unsalted, the HMAC that proves the PIN would let an eavesdropper guess it off-line.
    using policySession = startSession(tpm, { kind: "policy", saltKey: hasPin ? parent : undefined });
    const session = policySession.handle;
    if (approval !== undefined) {
      const { pcrs, signer, policy, signature } = approval;
      policyPcr(tpm, { session, selection: encodeSelection(bank, pcrs) });
      using key = loadPublicKey(tpm, signer);
      policyAuthorize(tpm, {
        session,
        key: key.handle,
        keyName: sized(objectName(signer)),
        policy: sized(policy),
        reference: sized(referenceBytes(reference)),
        signedDigest: sized(hash("sha256", signedBytes(policy, reference))),
        signature: Buffer.concat([u16(abi.TPM2_ALG_RSASSA), u16(TPM2_ALG_SHA256), sized(signature)]),
      });
    }
    if (lock !== undefined) applyLock(tpm, { session, lock });
    if (values.size > 0) policyPcr(tpm, { session, selection: encodeSelection(bank, values.keys()) });
    if (hasPin) policyAuthValue(tpm, session);
    using encrypting = startSession(tpm, { kind: "hide output", saltKey: parent });
    return unsealObject(tpm, { object, auth, policySession: session, encryptingSession: encrypting.handle });
  }

  #lockedOut(): Failure {
    const { intervalSeconds } = lockoutState(this.tpm);
    const wait =
      intervalSeconds > 0 ? `; it allows one more attempt every ${formatTimeSpan(intervalSeconds * SECOND)}` : "";
    return new Failure(`the TPM is in lock-out after too many wrong PINs${wait}`);
  }

  #explained<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (hasResponse(error, abi.TPM2_RC_LOCKOUT)) throw this.#lockedOut();
      if (hasResponse(error, abi.TPM2_RC_SIGNATURE))
        throw new Failure("the signature for the current state is not valid");
      throw error;
    }
  }
}
