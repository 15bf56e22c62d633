// The seed on the ESP and the token in the firmware, from which systemd-boot derives the kernel's first entropy.

import { randomBytes, read, stat } from "../../native/libc/mod.ts";
import { readVariable } from "../efi/variables.ts";
import { writeVariable } from "../efi/write.ts";
import { type Reporter, replaceFile } from "./changes.ts";
import { fullPath, openFile, statusOf } from "./files.ts";
import { SYSTEM_TOKEN } from "./loader-interface.ts";
import type { Partition } from "./partitions.ts";

export const RANDOM_SEED = "/loader/random-seed";
const SEED_SIZE = 32;
const MAX_OLD_SEED_SIZE = 4096;

/** The old seed goes into the new one, so that a seed never gets worse, even if the kernel's generator is weak. */
function mixSeed(fresh: Uint8Array, old: Uint8Array): Buffer {
  return new Bun.CryptoHasher("sha256").update(fresh).update(old).digest();
}

export function refreshSeed(esp: Partition, report: Reporter): void {
  const fresh = randomBytes(SEED_SIZE);
  const old = Buffer.alloc(MAX_OLD_SEED_SIZE);
  using previous = statusOf(esp, RANDOM_SEED) === undefined ? undefined : openFile(esp, RANDOM_SEED);
  const seed = mixSeed(fresh, old.subarray(0, previous === undefined ? 0 : read(previous, old)));
  try {
    replaceFile(esp, RANDOM_SEED, { content: seed, mode: 0o600 });
  } finally {
    for (const secret of [fresh, old, seed]) secret.fill(0);
  }
  const path = fullPath(esp, RANDOM_SEED);
  report.info(`${previous === undefined ? "Wrote" : "Refreshed"} ${path} (${SEED_SIZE} bytes)`);
  // FAT takes its modes from the mount options.
  if ((statusOf(esp, RANDOM_SEED)?.mode ?? 0) & 0o004 && stat(esp.path).mode & 0o001) {
    report.warn(`Every user can read ${path}; mount ${esp.path} with umask=0077`);
  }
}

/** Written once: the token tells apart machines made from one image, and the firmware's memory wears. */
export function ensureSystemToken(report: Reporter): void {
  const present = readVariable(SYSTEM_TOKEN)?.fill(0);
  if (present !== undefined && present.length >= SEED_SIZE) return;
  const token = randomBytes(SEED_SIZE);
  try {
    writeVariable(SYSTEM_TOKEN, token, { mode: 0o600 });
  } finally {
    token.fill(0);
  }
  report.info(`Wrote the system token to an EFI variable (${SEED_SIZE} bytes)`);
}
