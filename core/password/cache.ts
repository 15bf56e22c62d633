// Passwords cached in the kernel keyring, shared with systemd: one key for each kind, with NULs between its passwords.

import { SystemError } from "../../native/libc/errno.ts";
import { readUserKey, writeUserKey } from "../../native/libc/secrets/keyring.ts";
import { joinSecrets } from "../../native/libc/secrets/secrets.ts";
import { splitSecrets } from "./secret-text.ts";

const LIFE_SECONDS = 150;
const SEPARATOR = new Uint8Array(1);

/** A kernel or a container may have no keyrings, and nothing depends on the cache. */
function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof SystemError) return undefined;
    throw error;
  }
}

export function cachedPasswords(name: string): Buffer[] {
  return ifPossible(() => splitSecrets(readUserKey(name))) ?? [];
}

export function cachePassword(name: string, password: Buffer): void {
  if (password.length === 0 || password.includes(0)) return;
  const others = cachedPasswords(name).filter((other) => !other.equals(password));
  const list = joinSecrets(...others.flatMap((other) => [other, SEPARATOR]), password);
  ifPossible(() => writeUserKey(name, list, { seconds: LIFE_SECONDS }));
}
