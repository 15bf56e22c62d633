// Signatures of root hashes, checked against the certificates that the machine has in verity.d.

import { isSignedBy } from "../../native/libcrypto/pkcs7.ts";
import { configDirectories, listDropIns } from "../fs/drop-ins.ts";
import { readFile } from "../fs/read.ts";
import { kernelOptions } from "../system/kernel-cmdline.ts";
import { getEnvBoolean, parseBoolean } from "../text/boolean.ts";

export const TRUSTED_CERTIFICATES = configDirectories("verity.d");

function isAllowed(): boolean {
  const option = kernelOptions().findLast(({ key }) => key === "systemd.allow_userspace_verity");
  return getEnvBoolean("SYSTEMD_ALLOW_USERSPACE_VERITY") !== false && parseBoolean(option?.value ?? "yes") === true;
}

export function isSignedByTrustedKey(hash: Buffer, signature: Buffer): boolean {
  const files = isAllowed() ? listDropIns(TRUSTED_CERTIFICATES, ".crt").filter(({ isMask }) => !isMask) : [];
  const content = Buffer.from(hash.toString("hex"));
  return files.some(({ path }) => isSignedBy(readFile(path), { signature, content }));
}
