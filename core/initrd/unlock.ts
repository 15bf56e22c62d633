// One round of unlocking in a generator's initrd, which calls again and again until its root appears. A round never
// waits for a disk: the generator may have to assemble that disk first.

import { Failure } from "../../native/failure.ts";
import { F_OK } from "../../native/libc/abi.ts";
import { canAccess, makeDirectory } from "../../native/libc/mod.ts";
import { secretScope } from "../../native/libc/secrets/secrets.ts";
import { deviceOfNode, upperDevices } from "../block/device.ts";
import { findDevice } from "../block/lookup.ts";
import { realPath, resolvePath } from "../fs/resolve.ts";
import { type AttachRequest, attachVolume } from "../luks/attach.ts";
import { configuredVolumes, readCrypttab, type VolumeEntry } from "../luks/crypttab.ts";
import { checkVolumeName, mapperPath, prepareMapper } from "../luks/mapper.ts";
import { parseVolumeOptions } from "../luks/options.ts";
import { NoKey } from "../luks/unlock.ts";

const STATE = "/run/sdbox/initrd";

export interface Round extends Pick<AttachRequest, "dialogue" | "variables"> {
  /** Another program may ask for passphrases. It gets its turn first: a new volume is tried with its tokens only. */
  isShared: boolean;
  /** False while the other program is still at work. */
  mayAsk: boolean;
}

/** True only the first time in this boot. */
function isFirst(step: string, name: string): boolean {
  using directory = resolvePath(`${STATE}/${step}`, { createDirectories: 0o755 });
  const isNew = !canAccess(name, F_OK, { at: directory.file });
  if (isNew) makeDirectory(name, { at: directory.file });
  return isNew;
}

function isWaiting({ name, source }: VolumeEntry): boolean {
  checkVolumeName(name);
  const path = canAccess(mapperPath(name), F_OK) ? undefined : findDevice(source);
  if (path === undefined) return false;
  const device = deviceOfNode(path);
  // Someone else may have opened it under another name.
  return device === undefined || upperDevices(device).length === 0;
}

/** The other program knows a disk by its line in the crypttab, however that line names the device. */
function asInCrypttab(entry: VolumeEntry): VolumeEntry {
  const nodeOf = ({ source }: VolumeEntry): string | undefined => {
    const path = findDevice(source);
    return path && realPath(path);
  };
  const { entries } = readCrypttab();
  const node = entries.some(({ name }) => name === entry.name) ? undefined : nodeOf(entry);
  return entries.find((line) => node !== undefined && nodeOf(line) === node) ?? entry;
}

async function byTokensAlone({ name, source, options: list }: VolumeEntry, round: Round): Promise<void> {
  // The line's own headless=no comes later and wins, for a token with a PIN.
  const { options } = parseVolumeOptions(`headless,${list}`);
  if (options.type !== "luks") return;
  await attachVolume(name, { ...round, source, keyFile: undefined, options }).catch((error) => {
    if (!(error instanceof NoKey)) throw error;
  });
}

async function attempt(configured: VolumeEntry, round: Round): Promise<void> {
  const entry = round.isShared ? asInCrypttab(configured) : configured;
  const { name, source, keyFile, origin } = entry;
  const { options, problems } = parseVolumeOptions(entry.options);
  if (options.noAuto || !isWaiting(entry)) return;
  using _ = secretScope();
  prepareMapper();
  if (round.isShared && isFirst("tokens", name)) return byTokensAlone(entry, round);
  if (!round.mayAsk || !isFirst("asked", name)) return;
  for (const problem of problems) round.dialogue.warn(`${origin}: ${problem}`);
  await attachVolume(name, { ...round, source, keyFile, options });
}

/** Returns whether it went without a failure. */
export async function unlockPresentVolumes(round: Round): Promise<boolean> {
  const { entries, problems } = configuredVolumes();
  if (problems.length > 0 && isFirst("reported", "configuration")) {
    for (const problem of problems) round.dialogue.warn(problem);
  }
  let isClean = true;
  for (const entry of entries) {
    await attempt(entry, round).catch((error) => {
      if (!(error instanceof Failure)) throw error;
      isClean = false;
      if (isFirst("reported", String(Bun.hash(error.message)))) round.dialogue.warn(`${entry.name}: ${error.message}`);
    });
  }
  return isClean;
}
