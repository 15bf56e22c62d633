import { type Pointer, read } from "bun:ffi";
import { Failure } from "../failure.ts";
import { nativeLibrary, readCString } from "../library.ts";
import { EINTR, ENOSYS, EPERM } from "./abi.ts";

/** What a kernel that lacks a call answers, or a seccomp filter that does not know it. */
export const UNAVAILABLE: readonly number[] = [ENOSYS, EPERM];

/** musl's loader answers to this name too. */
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

/** Where musl words a common error differently, glibc's words: those are what scripts look for. */
const USUAL_TEXTS: Readonly<Record<string, string>> = {
  "Address in use": "Address already in use",
  "Cross-device link": "Invalid cross-device link",
  "Filename too long": "File name too long",
  "I/O error": "Input/output error",
  "Invalid seek": "Illegal seek",
  "Message too large": "Message too long",
  "No file descriptors available": "Too many open files",
  "Not a tty": "Inappropriate ioctl for device",
  "Not supported": "Operation not supported",
  "Operation timed out": "Connection timed out",
  "Out of memory": "Cannot allocate memory",
  "Quota exceeded": "Disk quota exceeded",
  "Resource busy": "Device or resource busy",
  "Result not representable": "Numerical result out of range",
  "Symbolic link loop": "Too many levels of symbolic links",
};

const texts = new Map<number, string>();

export const errnoText = (errno: number): string => texts.getOrInsertComputed(errno, askErrnoText);

function askErrnoText(errno: number): string {
  const text = readCString(c.strerror(errno) as Pointer);
  return USUAL_TEXTS[text] ?? (text === "No error information" ? `Unknown error ${errno}` : text);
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

/** The result of `work`, or undefined if a call in it fails with any errno. */
export function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof SystemError) return undefined;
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
