import { F_OK } from "../../../native/libc/abi.ts";
import { canAccess } from "../../../native/libc/mod.ts";

export const SIGNATURE_FILE = "tpm2-pcr-signature.json";
export const PUBLIC_KEY_FILE = "tpm2-pcr-public-key.pem";
export const PCRLOCK_FILE = "pcrlock.json";
export const PCRLOCK_DIRECTORIES = ["/run/systemd", "/var/lib/systemd"];

/** The stub leaves a UKI's own files in /.extra; an initrd without systemd has nothing that copies them to /run. */
const DIRECTORIES = ["/etc/systemd", "/run/systemd", "/usr/local/lib/systemd", "/usr/lib/systemd", "/.extra"];

export function findSystemFile(name: string, directories: readonly string[] = DIRECTORIES): string | undefined {
  return directories.map((directory) => `${directory}/${name}`).find((path) => canAccess(path, F_OK));
}
