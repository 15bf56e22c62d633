// sign and policy-digest: the JSON of a UKI's .pcrsig section.

import type { Bank } from "../../core/tpm/banks.ts";
import { PCR_KERNEL_BOOT } from "../../core/tpm/pcrs.ts";
import { pcrPolicy, signedBytes } from "../../core/tpm/policy.ts";
import { UsageError } from "../shared/exit.ts";
import type { JsonObject } from "../shared/output/json.ts";
import type { Keys } from "./keys.ts";
import type { Settings } from "./options.ts";
import { showJson } from "./output.ts";
import { predict } from "./predict.ts";

/** The members of an entry that follow "pol". */
type Endorse = (toBeSigned: Buffer, context: { bank: Bank; keys: Keys | undefined }) => JsonObject;

async function printPolicies(settings: Settings, endorse: Endorse): Promise<number> {
  const { append, privateKey, publicKey, certificate, reference } = settings;
  const members =
    append === undefined
      ? new Map<string, unknown>()
      : (await import("../../core/measure/signature-file.ts")).readSignatureFile(append);
  const hasKeys = (privateKey ?? publicKey ?? certificate) !== undefined;
  const keys = hasKeys ? await (await import("./keys.ts")).loadKeys(settings) : undefined;
  for (const { bank, value } of await predict(settings)) {
    const policy = pcrPolicy(bank, new Map([[PCR_KERNEL_BOOT, value]]));
    const entry = {
      pcrs: [PCR_KERNEL_BOOT],
      pkfp: keys?.fingerprint,
      ref: reference || undefined,
      pol: policy.toHex(),
      ...endorse(signedBytes(policy, reference), { bank, keys }),
    };
    const entries = (members.get(bank) ?? []) as unknown[];
    // As in systemd, a bank that is added to moves to the end.
    members.delete(bank);
    members.set(bank, entries.some((other) => Bun.deepEquals(other, entry)) ? entries : [...entries, entry]);
  }
  showJson(Object.fromEntries(members) as JsonObject, settings);
  return 0;
}

export function sign(settings: Settings): Promise<number> {
  if (settings.privateKey === undefined) throw new UsageError("Name the key to sign with: --private-key=");
  // 257 hashes with the bank's algorithm. The releases that have --policyref= use SHA-256, which alone a TPM accepts.
  const hashFor = (bank: Bank): Bank => (settings.reference === undefined ? bank : "sha256");
  return printPolicies(settings, (bytes, { bank, keys }) => ({ sig: keys?.sign?.(hashFor(bank), bytes).toBase64() }));
}

/** "tbs" is what is to be signed: the policy, and the digest of its reference if it has one. */
export function policyDigest(settings: Settings): Promise<number> {
  return printPolicies(settings, (bytes) => ({ tbs: bytes.toHex() }));
}
