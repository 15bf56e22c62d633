// The files for --secure-boot-auto-enroll. Apart from the rest of install, because node:crypto is slow to load.

import { AUTO_ENROLL_DIRECTORY } from "../../core/boot/layout.ts";
import { loadSigner } from "../../core/crypto/signer.ts";
import { SECURE_BOOT_DATABASES, signedDatabase } from "../../core/efi/signed-variable.ts";
import { signerNames } from "../shared/options/keys.ts";
import { withKeys } from "../shared/prompt/private-key.ts";
import type { Settings } from "./settings.ts";

export function enrollmentFiles(settings: Settings): Promise<{ path: string; content: Buffer }[]> {
  return withKeys(["bootctl.private-key-pin"], (loader) => {
    const signer = loadSigner(loader, signerNames(settings));
    return SECURE_BOOT_DATABASES.map((name) => ({
      path: `${AUTO_ENROLL_DIRECTORY}/${name}.auth`,
      content: signedDatabase(name, signer),
    }));
  });
}
