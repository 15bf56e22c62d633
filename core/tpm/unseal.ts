// Gets a sealed secret back, and says why when it cannot. All that can be checked without the PIN is checked before
// it is asked for, so that a stale key costs no attempt.

import { Failure } from "../../native/failure.ts";
import { TPM2_ALG_SHA256 } from "../../native/tss2/abi.ts";
import type { TpmContext, TpmHandle } from "../../native/tss2/context.ts";
import {
  createPrimary,
  hasResponse,
  loadObject,
  loadPublicKey,
  objectAt,
  pinnedObject,
  unsealObject,
  type WrappedObject,
} from "../../native/tss2/objects.ts";
import * as abi from "../../native/tss2/sealing.abi.ts";
import { lockoutState, policyAuthorize, policyAuthValue, policyPcr, startSession } from "../../native/tss2/sessions.ts";
import { formatTimeSpan, SECOND } from "../time/span.ts";
import { type Bank, hash } from "./banks.ts";
import { encodeSelection } from "./pcrs.ts";
import { pcrPolicy } from "./policy.ts";
import { describePcrs, type PcrValues, policyDigest, type SealingPolicy } from "./sealing-policy.ts";
import {
  encodeParent,
  objectName,
  type ParentKey,
  type PrimaryAlgorithm,
  primaryTemplate,
  readPublicHead,
  sized,
  u16,
} from "./structures.ts";
import { activeBanks, readPcr } from "./tpm.ts";

const ANOTHER_TPM = "it was sealed by another TPM, or this one has been cleared since";
/** Any PCR that is extended during a session voids it, which is common while a system boots. */
const MOST_RESTARTS = 30;

export interface SignedPolicy {
  pcrs: readonly number[];
  /** Each TPM2B_PUBLIC that the signer's key may have had at enrolment. */
  signers: readonly Buffer[];
  /** Throws if there is no signature of this PCR policy. */
  signatureOf(policy: Buffer, bank: Bank): Buffer;
}

export interface SealedKey {
  wrapped: WrappedObject;
  /** The stored key, or else the algorithms from which the parent may have been derived. */
  parent: ParentKey | readonly PrimaryAlgorithm[];
  /** Undefined if it was not recorded. */
  bank: Bank | undefined;
  pcrs: readonly number[];
  /** The values at enrolment; used only to word a refusal. */
  recorded: PcrValues | undefined;
  signed: SignedPolicy | undefined;
  hasPin: boolean;
}

export function readPcrs(tpm: TpmContext, { bank, pcrs }: { bank: Bank; pcrs: readonly number[] }): PcrValues {
  return new Map(pcrs.map((pcr) => [pcr, readPcr(tpm, { bank, pcr })]));
}

function whyPolicyFails({ pcrs, recorded }: SealedKey, policies: readonly SealingPolicy[], wanted: Buffer): string {
  // The record is believed only if it leads to the very policy that the key is sealed to.
  const enrolled = recorded && policies.find((policy) => policyDigest({ ...policy, values: recorded }).equals(wanted));
  const changed = pcrs.filter(
    (pcr) => enrolled?.values.get(pcr)?.equals(recorded?.get(pcr) ?? Buffer.alloc(0)) === false,
  );
  if (changed.length > 0)
    return `${describePcrs(changed)} ${changed.length === 1 ? "has" : "have"} changed since enrolment`;
  if (pcrs.length === 0) return "it is sealed to a policy other than the one described";
  return `it is bound to ${describePcrs(pcrs)}, ${pcrs.length === 1 ? "which has" : "of which one or more have"} changed since enrolment`;
}

function matchPolicy(tpm: TpmContext, key: SealedKey): SealingPolicy {
  const { pcrs, signed, hasPin } = key;
  const wanted = readPublicHead(key.wrapped.publicArea, "the sealed key").policy;
  const banks = key.bank ? [key.bank] : pcrs.length > 0 ? activeBanks(tpm) : (["sha256"] as const);
  const policies = banks.flatMap((bank) => {
    const values = readPcrs(tpm, { bank, pcrs });
    return (signed?.signers ?? [undefined]).map((signer) => ({ bank, values, signer, hasPin }));
  });
  const match = policies.find((policy) => policyDigest(policy).equals(wanted));
  if (match === undefined) throw new Failure(whyPolicyFails(key, policies, wanted));
  return match;
}

/** Holds the loaded object and its parent, which salts the sessions. */
interface Loaded extends Disposable {
  parent: number;
  object: number;
}

function loadUnder(tpm: TpmContext, parent: number | TpmHandle, wrapped: WrappedObject): Loaded | undefined {
  using held = new DisposableStack();
  const handle = typeof parent === "number" ? parent : held.use(parent).handle;
  try {
    const object = held.use(loadObject(tpm, { parent: handle, wrapped })).handle;
    const kept = held.move();
    return { parent: handle, object, [Symbol.dispose]: () => kept.dispose() };
  } catch (error) {
    if (hasResponse(error, abi.TPM2_RC_INTEGRITY)) return undefined;
    throw error;
  }
}

function load(tpm: TpmContext, { parent, wrapped }: SealedKey): Loaded {
  if ("handle" in parent) {
    if (!objectAt(tpm, parent.handle)?.publicArea.equals(parent.publicArea)) throw new Failure(ANOTHER_TPM);
    const loaded = loadUnder(tpm, pinnedObject(tpm, encodeParent(parent)), wrapped);
    if (loaded === undefined) throw new Failure("the sealed key in it is damaged");
    return loaded;
  }
  for (const algorithm of parent) {
    const loaded = loadUnder(tpm, createPrimary(tpm, primaryTemplate(algorithm, { isRootKey: false })), wrapped);
    if (loaded !== undefined) return loaded;
  }
  throw new Failure(ANOTHER_TPM);
}

/** A sealed key that is loaded, and whose PCRs and signature fit. */
export class Unsealer implements Disposable {
  readonly #loaded: Loaded;
  readonly #policy: SealingPolicy;
  readonly #approval: { pcrs: readonly number[]; signer: Buffer; policy: Buffer; signature: Buffer } | undefined;

  constructor(
    private readonly tpm: TpmContext,
    key: SealedKey,
  ) {
    using held = new DisposableStack();
    this.#loaded = held.use(this.#explained(() => load(tpm, key)));
    this.#policy = matchPolicy(tpm, key);
    const { bank, signer } = this.#policy;
    if (key.signed !== undefined && signer !== undefined) {
      const { pcrs } = key.signed;
      const policy = pcrPolicy(bank, readPcrs(tpm, { bank, pcrs }));
      this.#approval = { pcrs, signer, policy, signature: key.signed.signatureOf(policy, bank) };
    }
    if (key.hasPin && this.attemptsLeft === 0) throw this.#lockedOut();
    held.move();
  }

  [Symbol.dispose](): void {
    this.#loaded[Symbol.dispose]();
  }

  get attemptsLeft(): number {
    return lockoutState(this.tpm).attemptsLeft;
  }

  /** Undefined if `auth` is wrong. */
  unseal(auth?: Buffer): Buffer | undefined {
    for (let restarts = 0; ; restarts++) {
      try {
        return this.#explained(() => this.#unsealOnce(auth));
      } catch (error) {
        if (hasResponse(error, abi.TPM2_RC_AUTH_FAIL, abi.TPM2_RC_BAD_AUTH) && auth !== undefined) return undefined;
        if (!hasResponse(error, abi.TPM2_RC_PCR_CHANGED) || restarts === MOST_RESTARTS) throw error;
      }
    }
  }

  #unsealOnce(auth: Buffer | undefined): Buffer {
    const { tpm } = this;
    const { bank, values, hasPin } = this.#policy;
    const { parent, object } = this.#loaded;
    // Unsalted, the HMAC that proves the PIN would let an eavesdropper guess it off-line.
    using policySession = startSession(tpm, { kind: "policy", saltKey: hasPin ? parent : undefined });
    const session = policySession.handle;
    if (this.#approval !== undefined) {
      const { pcrs, signer, policy, signature } = this.#approval;
      policyPcr(tpm, { session, selection: encodeSelection(bank, pcrs) });
      using key = loadPublicKey(tpm, signer);
      policyAuthorize(tpm, {
        session,
        key: key.handle,
        keyName: sized(objectName(signer)),
        policy: sized(policy),
        signedDigest: sized(hash("sha256", policy)),
        signature: Buffer.concat([u16(abi.TPM2_ALG_RSASSA), u16(TPM2_ALG_SHA256), sized(signature)]),
      });
    }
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
