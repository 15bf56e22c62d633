// Unlocks the volume, adds the new key, and only then wipes.

import { readKeyFile, whyKeyIsWrong } from "../../core/luks/key-file.ts";
import type { ExistingKey, NewKey } from "../../core/luks/new-key.ts";
import { makeRecoveryKey } from "../../core/luks/recovery-key.ts";
import { enrolKey, selectSlots, wipeSlot } from "../../core/luks/slots.ts";
import { headerAttempts, tryAttempts } from "../../core/luks/tokens/attempts.ts";
import type { TokenContext } from "../../core/luks/tokens/driver.ts";
import type { HeaderToken } from "../../core/luks/tokens/header.ts";
import { openByPassphrase } from "../../core/luks/unlock.ts";
import type { Volume } from "../../core/luks/volume.ts";
import { activeSlots } from "../../native/cryptsetup/header.ts";
import { Failure } from "../../native/failure.ts";
import { fstat, isSameDevice, STDOUT, writeAll } from "../../native/libc/mod.ts";
import { joinSecrets } from "../../native/libc/secrets/secrets.ts";
import { log } from "../shared/output/log.ts";
import { warnOfLockOut } from "./lock-out.ts";
import type { Settings } from "./options.ts";

export interface Job extends TokenContext {
  volume: Volume;
  tokens: readonly HeaderToken[];
  settings: Settings;
}

const NULL_DEVICE = { major: 1, minor: 3 };
const NAMES = {
  password: "password",
  recovery: "recovery key",
  pkcs11: "PKCS#11 token",
  fido2: "FIDO2 token",
  tpm2: "TPM2 token",
};

/** Leaves the volume key in the volume, if it succeeds. */
async function tryUnlock(job: Job): Promise<void> {
  const { volume, tokens, passwords } = job;
  const { by, path = "" } = job.settings.unlock ?? {};
  if (by === "key file") {
    const key = readKeyFile(path);
    if (volume.open(key) === undefined)
      throw new Failure(`Cannot unlock ${volume.path} with the key file ${path}: ${whyKeyIsWrong(key)}`);
  } else if (by !== undefined) {
    const own = tokens.filter(({ kind }) => kind === by);
    if (own.length === 0) throw new Failure(`Cannot unlock ${volume.path}: it has no ${NAMES[by]}`);
    const { signature, pcrlock } = job.settings.tpm2;
    const device = { device: path, ...(by === "tpm2" && { signature, pcrlock }) };
    const context = { ...job, options: { ...job.options, [by]: device } };
    await tryAttempts(volume, headerAttempts(own, context), context);
  } else {
    const request = {
      subject: `current passphrase for disk ${volume.path}`,
      id: `cryptenroll:${volume.path}`,
      credentials: ["cryptenroll.passphrase"],
    };
    const attempt = (passphrase: Buffer) => openByPassphrase(volume, passphrase, tokens);
    // A script that sets the variable has nobody to answer a question.
    const given = passwords.variables.get("PASSWORD");
    if (given === undefined) passwords.find(request, attempt);
    else if (!attempt(given)) throw new Failure(`Cannot unlock ${volume.path}: the passphrase in $PASSWORD is wrong`);
  }
}

async function findVolumeKey(job: Job): Promise<Buffer> {
  await tryUnlock(job);
  if (job.volume.volumeKey === undefined) throw new Failure(`Cannot unlock ${job.volume.path}: no key worked`);
  return job.volume.volumeKey;
}

function recoveryKey(): NewKey {
  const passphrase = makeRecoveryKey();
  function announce(): void {
    log.info("Keep this recovery key somewhere safe; it is accepted wherever a passphrase is:");
    // Not through the shared output buffer, which is never wiped.
    writeAll(STDOUT, joinSecrets(passphrase, Buffer.from("\n")));
  }
  return { passphrase, isRandom: true, token: { kind: "recovery", fields: {} }, announce };
}

/** The runtime opens /dev/null in place of a standard output that is closed. */
function isOutputDiscarded(): boolean {
  const { type, node } = fstat(STDOUT);
  return type === "character" && isSameDevice(node, NULL_DEVICE);
}

function newPassword({ passwords, volume }: Job): NewKey {
  const request = {
    subject: `new passphrase for disk ${volume.path}`,
    id: `cryptenroll-new:${volume.path}`,
    variable: "NEWPASSWORD",
    credentials: ["cryptenroll.new-passphrase"],
    confirm: true,
  } as const;
  return { passphrase: passwords.get(request), isRandom: false };
}

const MAKERS: Readonly<Record<keyof typeof NAMES, (job: Job) => NewKey | Promise<NewKey | ExistingKey>>> = {
  password: newPassword,
  recovery: recoveryKey,
  pkcs11: async (job) =>
    (await import("../../core/luks/tokens/pkcs11-enrol.ts")).enrolPkcs11(job.settings.pkcs11Uri ?? "auto", job),
  fido2: async (job) => (await import("../../core/luks/tokens/fido2-enrol.ts")).enrolFido2(job.settings.fido2, job),
  tpm2: async (job) => (await import("../../core/luks/tokens/tpm2-enrol.ts")).enrolTpm2(job.settings.tpm2, job),
};

/** Returns the slots to wipe. `chosen` are those that the user asked for. */
async function enrol(job: Job, kind: keyof typeof NAMES, chosen: readonly number[]): Promise<number[]> {
  const { device, path } = job.volume;
  const volumeKey = await findVolumeKey(job);
  const key = await MAKERS[kind](job);
  const isNew = "passphrase" in key;
  const doomed = [
    ...new Set(isNew ? [...chosen, ...(key.replaces ?? [])] : chosen.filter((slot) => slot !== key.slot)),
  ];
  const survivors = activeSlots(device).filter((slot) => !doomed.includes(slot) && (isNew || slot !== key.slot));
  if (key.unproven !== undefined && doomed.length > 0 && survivors.length === 0) {
    throw new Failure(
      `Cannot wipe every other slot of ${path}: the ${NAMES[kind]} cannot be shown to unlock it, since ${key.unproven}; keep a slot, or wipe in a second command`,
    );
  }
  if (kind === "recovery" && survivors.length === 0 && isOutputDiscarded()) {
    throw new Failure(`Cannot wipe every other slot of ${path}: the recovery key would be printed to /dev/null`);
  }
  if (isNew) log.info(`New ${NAMES[kind]} enrolled as key slot ${await enrolKey(device, { key, volumeKey })}.`);
  else log.info(`This policy is already enrolled as key slot ${key.slot}.`);
  if (key.unproven !== undefined) log.notice(`The slot has not been tried, since ${key.unproven}`);
  if (key.unproven !== undefined && doomed.length > 0)
    await warnOfLockOut(job.volume, { doomed, settings: job.settings });
  return doomed;
}

export async function enrolAndWipe(job: Job): Promise<number> {
  const { volume, tokens, settings } = job;
  const { device } = volume;
  const active = activeSlots(device);
  // Chosen before the new slot exists, which therefore is never among them.
  const chosen = selectSlots(device, { choices: settings.wipe, tokens });
  const missing = settings.wipe.filter((choice) => typeof choice === "number" && !active.includes(choice));
  if (settings.enrol === undefined && chosen.length > 0 && chosen.length === active.length) {
    throw new Failure(`Cannot wipe every slot of ${volume.path}: nothing could unlock it again`);
  }
  if (settings.enrol === undefined && chosen.length > 0) await warnOfLockOut(volume, { doomed: chosen, settings });
  const doomed = settings.enrol === undefined ? chosen : await enrol(job, settings.enrol, chosen);
  for (const slot of doomed) {
    await wipeSlot(device, slot);
    log.info(`Wiped slot ${slot}.`);
  }
  for (const slot of new Set(missing)) log.error(`Cannot wipe slot ${slot}: it was not in use`);
  if (settings.wipe.length > 0 && doomed.length + missing.length === 0) log.info("No slot was chosen for wiping.");
  return missing.length > 0 ? 1 : 0;
}
