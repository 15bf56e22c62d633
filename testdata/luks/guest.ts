import { readFileSync } from "node:fs";
import { join } from "node:path";
import { bootGuest, type GuestOptions, type GuestResult } from "../rig/guest/mod.ts";
import { blankImage, makeVolume, PASSPHRASE, secretFile } from "./volumes.ts";

/** Boots a guest whose checks have the functions of guest-prelude.sh, and the disk and files that those use. */
export function bootWithVolumes<Name extends string>({
  files,
  disks,
  ...options
}: GuestOptions<Name>): Promise<GuestResult<Name>> {
  return bootGuest({
    prelude: readFileSync(join(import.meta.dir, "guest-prelude.sh"), "utf8"),
    files: { key: { from: secretFile(PASSPHRASE) }, "luks2.img": { from: makeVolume() }, ...files },
    disks: { luks: blankImage(8), ...disks },
    timeoutSeconds: 1800,
    ...options,
  });
}

export const passed = (stdout = "") => ({ status: 0, stdout });
