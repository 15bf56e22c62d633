// sign and policy-digest: the JSON of a UKI's .pcrsig section.

import type { PolicyKey } from "../../core/measure/policy-key.ts";
import type { Bank } from "../../core/tpm/banks.ts";
import { PCR_KERNEL_BOOT } from "../../core/tpm/pcrs.ts";
import { pcrPolicy, signedBytes } from "../../core/tpm/policy.ts";
import { UsageError } from "../shared/exit.ts";
import type { JsonObject } from "../shared/output/json.ts";
import type { Settings } from "./options.ts";
import { showJson } from "./output.ts";
import { predict } from "./predict.ts";

/** The members of an entry that follow "pol". */
type Endorse = (toBeSigned: Buffer, context: { bank: Bank; keys: PolicyKey | undefined }) => JsonObject;

async function printPolicies(
  settings: Settings,
  { endorse, keys }: { endorse: Endorse; keys?: PolicyKey },
): Promise<number> {
  const { append, reference } = settings;
  const members =
    append === undefined
      ? new Map<string, unknown>()
      : (await import("../../core/measure/signature-file.ts")).readSignatureFile(append);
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

async function printWithKeys(settings: Settings, endorse: Endorse): Promise<number> {
  if ((settings.privateKey ?? settings.publicKey ?? settings.certificate) === undefined)
    return printPolicies(settings, { endorse });
  return (await import("./keys.ts")).withPolicyKey(settings, (keys) => printPolicies(settings, { endorse, keys }));
}

export function sign(settings: Settings): Promise<number> {
  if (settings.privateKey === undefined) throw new UsageError("Name the key to sign with: --private-key=");
  // 257 hashes with the bank's algorithm. The releases that have --policyref= use SHA-256, which alone a TPM accepts.
  const hashFor = (bank: Bank): Bank => (settings.reference === undefined ? bank : "sha256");
  return printWithKeys(settings, (bytes, { bank, keys }) => ({ sig: keys?.sign?.(hashFor(bank), bytes).toBase64() }));
}

/** "tbs" is what is to be signed: the policy, and the digest of its reference if it has one. */
export function policyDigest(settings: Settings): Promise<number> {
  return printWithKeys(settings, (bytes) => ({ tbs: bytes.toHex() }));
}
