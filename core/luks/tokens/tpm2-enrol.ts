// Makes a "systemd-tpm2" token, and has the TPM prove that it opens.

import { Failure } from "../../../native/failure.ts";
import { randomBytes } from "../../../native/libc/mod.ts";
import type { TpmContext } from "../../../native/tss2/context.ts";
import { TPM2_ALG_RSA } from "../../../native/tss2/sealing.abi.ts";
import { readFile } from "../../fs/read.ts";
import type { Passwords } from "../../password/passwords.ts";
import type { Dialogue } from "../../password/question.ts";
import { base64Secret, randomSecret } from "../../password/secret-text.ts";
import { bestBank } from "../../tpm/bank-choice.ts";
import type { Bank } from "../../tpm/banks.ts";
import { PCR_KERNEL_BOOT } from "../../tpm/pcrs.ts";
import { pcrPolicy } from "../../tpm/policy.ts";
import { findParent, ROOT_KEY_HANDLE, seal } from "../../tpm/sealing/seal.ts";
import type { SignedPolicy } from "../../tpm/sealing/sealed-key.ts";
import { describePcrs, type PcrValues, policyDigest } from "../../tpm/sealing/sealing-policy.ts";
import { readPcrs } from "../../tpm/sealing/unseal.ts";
import type { SelectedPcr } from "../../tpm/selection.ts";
import { encodeBlob, encodeParent, readPublicHead } from "../../tpm/structures.ts";
import { isUnused, openTpm, readPcr } from "../../tpm/tpm.ts";
import type { ExistingKey, NewKey } from "../new-key.ts";
import type { Volume } from "../volume.ts";
import type { HeaderToken } from "./header.ts";
import { DEFAULT_PCRS, LoadedToken } from "./tpm2.ts";
import { findSystemFile, PCRLOCK_DIRECTORIES, PCRLOCK_FILE, PUBLIC_KEY_FILE, SIGNATURE_FILE } from "./tpm2-files.ts";
import { pinAuth } from "./tpm2-pin.ts";
import { readTpm2Token } from "./tpm2-token.ts";
import { tryToken } from "./tpm2-trial.ts";

const SECRET_BYTES = 32;
const LARGEST_KEY_FILE = 64 * 1024;

export interface Tpm2Enrolment {
  device?: string;
  /** A file with the TPM2B_PUBLIC of a TPM that is not here. */
  deviceKey?: string;
  sealKeyHandle?: number;
  pcrs?: SelectedPcr[];
  /** For these two, "" turns off the search for a file. */
  publicKey?: string;
  pcrlock?: string;
  publicKeyPcrs?: number[];
  reference?: string;
  signature?: string;
  withPin?: boolean;
}

function refusePcrlock({ pcrlock }: Tpm2Enrolment): void {
  const path = pcrlock ?? findSystemFile(PCRLOCK_FILE, PCRLOCK_DIRECTORIES);
  if (path)
    throw new Failure(
      `Cannot bind to the pcrlock policy ${path}: sdbox opens pcrlock tokens, but does not support making them; pass --tpm2-pcrlock= to enrol without it`,
    );
}

async function readSigner({ publicKey, publicKeyPcrs, reference, signature }: Tpm2Enrolment) {
  const source = publicKey ?? findSystemFile(PUBLIC_KEY_FILE);
  const pcrs = [...new Set(publicKeyPcrs ?? [PCR_KERNEL_BOOT])].sort((a, b) => a - b);
  if (!source && (signature !== undefined || reference || publicKeyPcrs?.length)) {
    throw new Failure("Cannot enrol a signed PCR policy: there is no public key; name one with --tpm2-public-key=");
  }
  if (!source || pcrs.length === 0) return undefined;
  const pem = readFile(source, { limit: LARGEST_KEY_FILE });
  const { signedPolicy } = await import("./tpm2-signed.ts");
  return { pem, ...signedPolicy({ pem, source, pcrs, reference: reference || undefined, signaturePath: signature }) };
}

function chooseBank(
  tpm: TpmContext | undefined,
  { selected, pcrs }: { selected: readonly SelectedPcr[]; pcrs: readonly number[] },
): Bank {
  const [named, other] = new Set(selected.flatMap(({ bank }) => bank ?? []));
  if (other !== undefined) throw new Failure(`Cannot bind to both ${named} and ${other}: a token has one PCR bank`);
  if (named !== undefined || tpm === undefined) return named ?? "sha256";
  return bestBank(tpm, pcrs);
}

function chooseValues(
  tpm: TpmContext | undefined,
  { bank, selected }: { bank: Bank; selected: readonly SelectedPcr[] },
): PcrValues {
  const values = new Map<number, Buffer>();
  for (const { pcr } of selected.toSorted((a, b) => a.pcr - b.pcr)) {
    const given = selected.flatMap((entry) => (entry.pcr === pcr && entry.value ? [entry.value] : []));
    const value = given[0] ?? (tpm && readPcr(tpm, { bank, pcr }));
    if (value === undefined)
      throw new Failure(`Cannot bind to PCR ${pcr} without the TPM: give its value, as in ${pcr}:${bank}=HEX`);
    if (given.some((another) => !another.equals(value)))
      throw new Failure(`Cannot bind to PCR ${pcr}: it is given two values`);
    values.set(pcr, value);
  }
  return values;
}

function warnOfWeakPolicy(
  dialogue: Dialogue,
  { values, isSigned, hasPin }: { values: PcrValues; isSigned: boolean; hasPin: boolean },
): void {
  if (isSigned || hasPin || ![...values.values()].every(isUnused)) return;
  const reason =
    values.size === 0
      ? "The key is bound to no PCR"
      : `Nothing has been measured into ${describePcrs([...values.keys()])}`;
  dialogue.warn(`${reason}, so any system that runs on this machine can unlock the volume`);
}

/** A signature file that is named must fit. One that was only found may well be for the initrd alone, or be empty. */
function whyUnsigned(tpm: TpmContext, { signed, bank }: { signed: SignedPolicy; bank: Bank }): string | undefined {
  if (findSystemFile(SIGNATURE_FILE) === undefined) return "there is no signature file to try it with";
  try {
    signed.signatureOf(pcrPolicy(bank, readPcrs(tpm, { bank, pcrs: signed.pcrs })), bank);
    return undefined;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return error.message.replace(/^Cannot read/, "there is no usable signature in");
  }
}

function whyUnprovable(
  tpm: TpmContext,
  { bank, values, signed }: { bank: Bank; values: PcrValues; signed: SignedPolicy | undefined },
): string | undefined {
  const current = readPcrs(tpm, { bank, pcrs: [...values.keys()] });
  const differing = [...values].filter(([pcr, value]) => !current.get(pcr)?.equals(value)).map(([pcr]) => pcr);
  if (differing.length > 0) return `it is bound to another value of ${describePcrs(differing)}`;
  return signed && whyUnsigned(tpm, { signed, bank });
}

/** A token with the same policy may be another machine's, or damaged; only one that opens makes a new one needless. */
async function findWorkingSlot(
  tpm: TpmContext,
  twins: readonly HeaderToken[],
  { volume, signature }: { volume: Volume; signature: string | undefined },
): Promise<number | undefined> {
  for (const twin of twins.filter(({ fields }) => fields["tpm2-pin"] !== true)) {
    const outcome = await tryToken(tpm, twin, { volume, files: { signature } });
    if (!(outcome instanceof Failure)) return outcome;
  }
  return undefined;
}

async function unsealFields(
  tpm: TpmContext,
  fields: HeaderToken["fields"],
  { signature, pin }: { signature: string | undefined; pin: Buffer | undefined },
): Promise<Buffer | undefined> {
  using loaded = new LoadedToken(tpm, await readTpm2Token(fields, { signature }));
  return loaded.secret(pin);
}

export async function enrolTpm2(
  request: Tpm2Enrolment,
  { volume, tokens, passwords }: { volume: Volume; tokens: readonly HeaderToken[]; passwords: Passwords },
): Promise<NewKey | ExistingKey> {
  const { deviceKey, signature, withPin: hasPin = false } = request;
  refusePcrlock(request);
  const signer = await readSigner(request);
  using tpm = deviceKey === undefined ? openTpm(request.device) : undefined;
  const selected = request.pcrs ?? DEFAULT_PCRS.map((pcr) => ({ pcr }));
  const bank = chooseBank(tpm, { selected, pcrs: [...selected.map(({ pcr }) => pcr), ...(signer?.pcrs ?? [])] });
  const values = chooseValues(tpm, { bank, selected });
  const policy = policyDigest({ bank, values, signer: signer?.signers[0], reference: signer?.reference, hasPin });
  warnOfWeakPolicy(passwords.dialogue, { values, isSigned: signer !== undefined, hasPin });

  const handle = request.sealKeyHandle || ROOT_KEY_HANDLE;
  const parent = tpm
    ? findParent(tpm, handle)
    : { handle, publicArea: readFile(deviceKey ?? "", { limit: LARGEST_KEY_FILE }) };
  const isRsa = readPublicHead(parent.publicArea, deviceKey ?? "the TPM's key").type === TPM2_ALG_RSA;
  const root = encodeParent(parent).toString("base64");
  const signed = signature === undefined ? signer : undefined;
  const unproven = tpm ? whyUnprovable(tpm, { bank, values, signed }) : "its TPM is not here";

  const twins = tokens.filter(
    ({ kind, fields }) => kind === "tpm2" && fields["tpm2-policy-hash"] === policy.toString("hex"),
  );
  const ownTwins = twins.filter(({ fields }) => fields.tpm2_srk === root).flatMap(({ slots }) => slots);
  const existing = hasPin
    ? undefined
    : tpm && !unproven
      ? await findWorkingSlot(tpm, twins, { volume, signature })
      : ownTwins[0];
  if (existing !== undefined) return { slot: existing, unproven };

  const salt = hasPin ? randomBytes(SECRET_BYTES) : undefined;
  const pinRequest = {
    subject: "new TPM2 PIN",
    variable: "NEWPIN",
    credentials: ["cryptenroll.new-tpm2-pin"],
    confirm: true,
  } as const;
  const pin = hasPin ? passwords.get(pinRequest) : undefined;
  // systemd aborts on an empty PIN, so it could never open such a token.
  if (pin?.length === 0) throw new Failure("Cannot enrol the TPM: the new PIN is empty");
  const auth = pin && pinAuth(pin, salt);
  const sealing = { parent, secret: randomSecret(SECRET_BYTES), policy, auth };
  const wrapped = tpm ? seal(tpm, sealing) : (await import("../../tpm/sealing/seal-offline.ts")).sealOffline(sealing);
  const fields = {
    "tpm2-blob": encodeBlob(wrapped).toString("base64"),
    "tpm2-pcrs": [...values.keys()],
    ...((values.size > 0 || signer) && { "tpm2-pcr-bank": bank }),
    "tpm2-primary-alg": isRsa ? "rsa" : "ecc",
    "tpm2-policy-hash": policy.toString("hex"),
    ...(salt && { "tpm2-pin": true, tpm2_salt: salt.toString("base64") }),
    ...(signer && { tpm2_pubkey_pcrs: signer.pcrs, tpm2_pubkey: signer.pem.toString("base64") }),
    ...(signer?.reference && { tpm2_pubkey_ref: signer.reference }),
    tpm2_srk: root,
    sdbox_pcr_values: Object.fromEntries([...values].map(([pcr, value]) => [pcr, value.toString("hex")])),
  };
  if (tpm && !unproven) {
    const returned = await unsealFields(tpm, fields, { signature, pin }).catch((error) => {
      throw error instanceof Failure
        ? new Failure(`Cannot enrol the TPM, since the new key would not unlock: ${error.message}`)
        : error;
    });
    if (!returned?.equals(sealing.secret))
      throw new Failure("Cannot enrol the TPM: it did not give back the key that it sealed");
  }
  // Enrolling the same policy again is how a PIN is changed.
  const replaces = hasPin ? ownTwins : [];
  return {
    passphrase: base64Secret(sealing.secret),
    isRandom: true,
    token: { kind: "tpm2", fields },
    unproven,
    replaces,
  };
}
