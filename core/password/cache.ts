// Passwords cached in the kernel keyring, shared with systemd: one key for each kind, with NULs between its passwords.
// A kernel or a container may have no keyrings, and nothing depends on the cache.

import { ifPossible } from "../../native/libc/errno.ts";
import { readUserKey, writeUserKey } from "../../native/libc/secrets/keyring.ts";
import { joinSecrets } from "../../native/libc/secrets/secrets.ts";
import { splitSecrets } from "./secret-text.ts";

const LIFE_SECONDS = 150;
const SEPARATOR = new Uint8Array(1);

export function cachedPasswords(name: string): Buffer[] {
  return ifPossible(() => splitSecrets(readUserKey(name))) ?? [];
}

export function cachePassword(name: string, password: Buffer): void {
  if (password.length === 0 || password.includes(0)) return;
  const others = cachedPasswords(name).filter((other) => !other.equals(password));
  const list = joinSecrets(...others.flatMap((other) => [other, SEPARATOR]), password);
  ifPossible(() => writeUserKey(name, list, { seconds: LIFE_SECONDS }));
}
