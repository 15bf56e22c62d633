// A PKCS#11 token in SoftHSM, in a directory of its own.

import { createPublicKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { mustRun } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { secretFile } from "./volumes.ts";

export const CARD_PIN = "654321";

export const newKeys = () => ({
  rsa: generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey,
  ec: generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey,
});

/** `args` start with the object's type. */
export function writeObject(env: Record<string, string>, args: readonly string[]): void {
  mustRun(["pkcs11-tool", "--module", "/usr/lib/softhsm/libsofthsm2.so", "--pin", CARD_PIN, "--type", ...args], {
    env,
  });
}

/** The token is labelled "card", and each key pair by its name. `env` leads p11-kit's users to it. */
export function makeSmartCard(keys: Readonly<Record<string, KeyObject>>): {
  directory: string;
  env: { SOFTHSM2_CONF: string };
} {
  const directory = join(scratchDirectory(), "tokens");
  const env = { SOFTHSM2_CONF: `${directory}.conf` };
  mkdirSync(directory);
  writeFileSync(env.SOFTHSM2_CONF, `directories.tokendir = ${directory}\n`);
  mustRun(["softhsm2-util", "--init-token", "--free", "--label", "card", "--pin", CARD_PIN, "--so-pin", CARD_PIN], {
    env,
  });
  for (const [index, [label, key]] of Object.entries(keys).entries()) {
    const usage = key.asymmetricKeyType === "rsa" ? "--usage-decrypt" : "--usage-derive";
    const names = ["--label", label, "--id", `0${index + 1}`, usage];
    writeObject(env, ["privkey", "-w", secretFile(key.export({ type: "pkcs8", format: "der" })), ...names]);
    writeObject(env, [
      "pubkey",
      "-w",
      secretFile(createPublicKey(key).export({ type: "spki", format: "der" })),
      ...names,
    ]);
  }
  return { directory, env };
}
