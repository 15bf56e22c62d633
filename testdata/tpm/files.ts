// Input files for the tests of systemd-measure.

import { generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildPe } from "../pe/build.ts";
import { scratchDirectory } from "../rig/scratch.ts";

export function fileWith(content: string | Uint8Array, name = "file"): string {
  const path = join(scratchDirectory(), name);
  writeFileSync(path, content);
  return path;
}

type Sections = Readonly<Record<string, string | Uint8Array>>;

/** A PE file with the sections of each part in turn, so that a later part can repeat a name. */
export function ukiWith(...parts: Sections[]): string {
  return fileWith(
    buildPe(parts.flatMap((part) => Object.entries(part).map(([name, data]) => ({ name, data })))),
    "uki.efi",
  );
}

export const PASSPHRASE = "open sesame";

/** The paths of a new RSA key in each of its PEM forms. */
export function keyFiles(modulusLength = 2048) {
  const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength });
  const encryption = { cipher: "aes-128-cbc", passphrase: PASSPHRASE };
  return {
    pkcs8: fileWith(privateKey.export({ format: "pem", type: "pkcs8" })),
    pkcs1: fileWith(privateKey.export({ format: "pem", type: "pkcs1" })),
    encryptedPkcs8: fileWith(privateKey.export({ format: "pem", type: "pkcs8", ...encryption })),
    encryptedPkcs1: fileWith(privateKey.export({ format: "pem", type: "pkcs1", ...encryption })),
    public: fileWith(publicKey.export({ format: "pem", type: "spki" })),
    publicPkcs1: fileWith(publicKey.export({ format: "pem", type: "pkcs1" })),
  };
}
