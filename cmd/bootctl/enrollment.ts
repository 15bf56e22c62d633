// The files for --secure-boot-auto-enroll. Apart from the rest of install, because node:crypto is slow to load.

import { AUTO_ENROLL_DIRECTORY } from "../../core/boot/layout.ts";
import { readCertificate } from "../../core/crypto/pem.ts";
import { SECURE_BOOT_DATABASES, signedDatabase } from "../../core/efi/signed-variable.ts";
import { parseInteger } from "../../core/text/integer.ts";
import { Failure } from "../../native/failure.ts";
import { getEnv } from "../../native/libc/mod.ts";
import { loadPrivateKey } from "../shared/prompt/private-key.ts";
import type { Settings } from "./settings.ts";

function signingTime(): Date {
  const seconds = parseInteger(getEnv("SOURCE_DATE_EPOCH") ?? "");
  return seconds === undefined ? new Date() : new Date(seconds * 1000);
}

export async function enrollmentFiles(settings: Settings): Promise<{ path: string; content: Buffer }[]> {
  const { certificate: certificatePath = "", privateKey: keyPath = "" } = settings;
  const certificate = readCertificate(certificatePath);
  const key = await loadPrivateKey(keyPath, { credential: "bootctl.private-key-pin" });
  if (key.asymmetricKeyType !== "rsa") throw new Failure(`Cannot use ${keyPath}: Secure Boot takes only RSA keys`);
  if (!certificate.checkPrivateKey(key))
    throw new Failure(`Cannot use ${keyPath}: it is not the key of ${certificatePath}`);
  const signer = { certificate, key, time: signingTime() };
  return SECURE_BOOT_DATABASES.map((name) => ({
    path: `${AUTO_ENROLL_DIRECTORY}/${name}.auth`,
    content: signedDatabase(name, signer),
  }));
}
