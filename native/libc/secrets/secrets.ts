// Memory for keys. A secret is a Buffer that stays in one place, is kept out of swap where the limits allow,
// and is zeroed when the innermost `using secretScope()` around its creation ends.

import { FFIType, toArrayBuffer } from "bun:ffi";
import { cString } from "../../library.ts";
import { libc } from "../errno.ts";
import { setLimit } from "../process.ts";
import { PR_SET_DUMPABLE, RLIMIT_CORE } from "./secrets.abi.ts";

const c = libc.functions({
  prctl: { args: ["i32", "u64", "u64", "u64", "u64"], returns: "i32" },
  mlock: { args: ["ptr", "usize"], returns: "i32" },
  getenv: { args: ["ptr"], returns: "ptr" },
  unsetenv: { args: ["ptr"], returns: "i32" },
  strlen: { args: ["ptr"], returns: FFIType.i64_fast },
});

const live: Uint8Array[] = [];

/** The limit alone would not stop a core_pattern that is a pipe. */
export function forbidCoreDumps(): void {
  c.prctl(PR_SET_DUMPABLE, 0, 0, 0, 0);
  setLimit(RLIMIT_CORE, { soft: 0n, hard: 0n });
}

export function secretScope(): Disposable {
  const start = live.length;
  return {
    [Symbol.dispose]() {
      for (const secret of live.splice(start)) secret.fill(0);
    },
  };
}

export function allocateSecret(size: number): Buffer {
  // A small Buffer.alloc lives in the collected heap, and leaves a copy behind when it is moved out.
  // The spare byte ends the secret for C, and gives an empty one an address.
  const whole = Buffer.from(new ArrayBuffer(size + 1));
  c.mlock(whole, whole.length);
  live.push(whole);
  return whole.subarray(0, size);
}

/** The parts, one after another, as one secret. */
export function joinSecrets(...parts: readonly Uint8Array[]): Buffer {
  const secret = allocateSecret(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    secret.set(part, at);
    at += part.length;
  }
  return secret;
}

/** Moves the bytes into a secret, and zeroes them where they were. */
export function takeSecret(bytes: Uint8Array): Buffer {
  const secret = joinSecrets(bytes);
  bytes.fill(0);
  return secret;
}

/** For a `char *` argument. An empty Buffer would be passed as NULL, which means "no key" and not "the empty key". */
export function secretArgument(secret: Uint8Array): Uint8Array {
  return secret.length === 0 ? new Uint8Array(1) : secret;
}

/** Removes a variable from the environment, and from /proc/PID/environ, and returns its value as a secret. */
export function takeSecretVariable(name: string): Buffer | undefined {
  const value = c.getenv(cString(name));
  if (value === null) return undefined;
  const length = Number(c.strlen(value));
  const secret = takeSecret(length === 0 ? new Uint8Array(0) : new Uint8Array(toArrayBuffer(value, 0, length)));
  c.unsetenv(cString(name));
  delete process.env[name];
  return secret;
}
