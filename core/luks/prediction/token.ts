// Whether one TPM2 token will open at the next boot.

import { Failure } from "../../../native/failure.ts";
import type { TpmContext } from "../../../native/tss2/context.ts";
import type { Bank } from "../../tpm/banks.ts";
import { PCR_KERNEL_BOOT } from "../../tpm/pcrs.ts";
import { pcrPolicy } from "../../tpm/policy.ts";
import { loadSealedKey } from "../../tpm/sealing/load.ts";
import { checkLockedPcrs, currentLock, type PcrLock } from "../../tpm/sealing/pcrlock.ts";
import {
  changedPcrs,
  isSealedTo,
  possiblePolicies,
  type SealedKey,
  type SignedPolicy,
} from "../../tpm/sealing/sealed-key.ts";
import { describePcrs, type PcrValues } from "../../tpm/sealing/sealing-policy.ts";
import { StateNotSigned } from "../tokens/tpm2-signed.ts";
import type { Tpm2Token } from "../tokens/tpm2-token.ts";
import { type Forecast, forecast, type NextBoot, phaseValues } from "./next-boot.ts";

export type Outcome = "opens" | "fails" | "unknown";

export interface Verdict {
  outcome: Outcome;
  /** Why it fails, or why that cannot be told. */
  reason?: string | undefined;
  /** What is taken to stay as it is. */
  assumptions: string[];
}

export interface Scene extends NextBoot {
  tpm: TpmContext | undefined;
  /** The text of the image's .pcrsig section. */
  signatures: string | undefined;
}

const SECTION = "the image's .pcrsig section";

type Forecasts = ReadonlyMap<number, Forecast>;

const valuesOf = (forecasts: Forecasts): PcrValues => new Map([...forecasts].map(([pcr, { value }]) => [pcr, value]));

const describe = (pcr: number, { reason }: { reason: string }): string =>
  `it is bound to ${describePcrs([pcr])}, which ${reason}`;

/** Each check throws if the token is sure to fail, and else adds what it could not settle. */
class Examination {
  readonly doubts: string[] = [];
  readonly assumed = new Map<number, string>();

  constructor(private readonly scene: Scene) {}

  #forecasts(bank: Bank, pcrs: Iterable<number>): Forecasts {
    const forecasts = new Map([...pcrs].map((pcr) => [pcr, forecast(this.scene, { bank, pcr })]));
    for (const [pcr, expected] of forecasts) {
      if (expected.kind !== "value") this.doubts.push(describe(pcr, expected));
      else if (expected.assumption !== undefined) this.assumed.set(pcr, expected.assumption);
    }
    return forecasts;
  }

  checkKey(key: SealedKey): void {
    const { tpm } = this.scene;
    if (tpm !== undefined) loadSealedKey(tpm, key)[Symbol.dispose]();
    const lock = key.locks && (tpm ? currentLock(tpm, key.locks) : key.locks[0]);
    const bank = key.bank ?? "sha256";
    if (key.signed !== undefined) this.#checkSigned(key.signed, bank);
    if (lock !== undefined) this.#checkLock(lock);
    this.#checkFixed(key, { bank, lock });
  }

  #checkFixed(key: SealedKey, { bank, lock }: { bank: Bank; lock: PcrLock | undefined }): void {
    const forecasts = this.#forecasts(bank, key.pcrs);
    const policies = possiblePolicies(key, { bank, values: valuesOf(forecasts), lock });
    const differing = policies.some((policy) => isSealedTo(key, policy)) ? [] : changedPcrs(key, policies);
    const isCertain = (pcr: number): boolean => forecasts.get(pcr)?.kind === "value";
    if (differing === undefined) {
      if (!key.pcrs.every(isCertain)) return;
      if (key.pcrs.length === 0) throw new Failure("it is sealed to a policy other than the one described");
      const which = key.pcrs.length === 1 ? "which" : "of which one or more";
      throw new Failure(`it is bound to ${describePcrs(key.pcrs)}, ${which} will not be as at enrolment`);
    }
    if (differing.some(isCertain))
      throw new Failure(`${describePcrs(differing.filter(isCertain))} will not be as at enrolment`);
    for (const [pcr, expected] of forecasts) {
      if (expected.kind === "changes" && !differing.includes(pcr)) throw new Failure(describe(pcr, expected));
    }
  }

  #checkLock(lock: PcrLock): void {
    for (const [pcr, expected] of this.#forecasts(lock.bank, lock.allowed.keys())) {
      if (expected.kind === "value") checkLockedPcrs(lock, new Map([[pcr, expected.value]]));
      else if (expected.kind === "changes" && lock.allowed.get(pcr)?.every((value) => value.equals(expected.value)))
        throw new Failure(`${describe(pcr, expected)}, and ${lock.source} allows only the running one`);
    }
  }

  #checkSigned(signed: SignedPolicy, bank: Bank): void {
    const { signatures: text, startValue } = this.scene;
    if (startValue === undefined) throw new Failure("it needs a signed PCR policy, which only a UKI brings");
    if (text === undefined) throw new Failure("it needs a signed PCR policy, and the image has no .pcrsig section");
    const forecasts = this.#forecasts(bank, signed.pcrs);
    const isSigned = (values: PcrValues): boolean => {
      try {
        signed.signatureOf(pcrPolicy(bank, values), bank, { text, name: SECTION });
        return true;
      } catch (error) {
        if (error instanceof StateNotSigned) return false;
        throw error;
      }
    };
    const values = valuesOf(forecasts);
    if (isSigned(values) || [...forecasts.values()].some(({ kind }) => kind !== "value")) return;
    const others = phaseValues(bank, startValue(bank)).filter(({ value }) =>
      isSigned(new Map(values).set(PCR_KERNEL_BOOT, value)),
    );
    if (others.length > 0)
      throw new Failure(
        `the image is not signed for the phase enter-initrd, only for ${others.map(({ phase }) => phase).join(", ")}`,
      );
    throw new Failure(
      `${SECTION} does not fit what the image leaves in ${describePcrs(signed.pcrs)}; was it changed after signing?`,
    );
  }
}

export function predictToken({ shards }: Tpm2Token, scene: Scene): Verdict {
  const examination = new Examination(scene);
  try {
    for (const key of shards) examination.checkKey(key);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { outcome: "fails", reason: error.message, assumptions: [] };
  }
  const { doubts, assumed } = examination;
  const assumptions = [...Map.groupBy(assumed, ([, cause]) => cause)].map(
    ([cause, entries]) => `${describePcrs(entries.map(([pcr]) => pcr))}: ${cause}`,
  );
  return { outcome: doubts.length > 0 ? "unknown" : "opens", reason: doubts[0], assumptions };
}
