import { type Pointer, read } from "bun:ffi";
import { Failure } from "../failure.ts";
import { nativeLibrary, readCString } from "../library.ts";
import { EINTR } from "./abi.ts";

export const libc = nativeLibrary("libc.so.6", "system calls");

const c = libc.functions({
  __errno_location: { args: [], returns: "ptr" },
  strerror: { args: ["i32"], returns: "ptr" },
});

let errnoAddress: Pointer | undefined;

/** errno of the call just made. */
export function lastErrno(): number {
  errnoAddress ??= c.__errno_location() as Pointer;
  return read.i32(errnoAddress, 0);
}

export function errnoText(errno: number): string {
  return readCString(c.strerror(errno) as Pointer);
}

/** Reads "Cannot ACTION PATH: TEXT OF ERRNO". */
export class SystemError extends Failure {
  constructor(
    readonly errno: number,
    readonly action: string,
    readonly path?: string,
  ) {
    super(`Cannot ${action}${path === undefined ? "" : ` ${path}`}: ${errnoText(errno)}`);
  }
}

export function hasErrno(error: unknown, ...errnos: number[]): error is SystemError {
  return error instanceof SystemError && errnos.includes(error.errno);
}

/** The result of `work`, or undefined if it fails with one of `errnos`. */
export function ignoring<T>(errnos: readonly number[], work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (hasErrno(error, ...errnos)) return undefined;
    throw error;
  }
}

/** build.ts holds the JIT back, since a short run only loses by it. A run that makes more calls gets it in full. */
const CALLS_OF_A_SHORT_RUN = 100;
let calls = 0;

/** Makes a call that returns -1 and sets errno on failure, again after EINTR. */
export function checked(call: () => number | bigint, action: string, path?: string): number {
  // Binding a function can change errno, so this one is bound before any call can fail.
  if (errnoAddress === undefined) lastErrno();
  if (++calls === CALLS_OF_A_SHORT_RUN) Bun.unsafe.setJITPolicy(1);
  for (;;) {
    const result = Number(call());
    if (result >= 0) return result;
    const errno = lastErrno();
    if (errno !== EINTR) throw new SystemError(errno, action, path);
  }
}
