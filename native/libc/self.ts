// This process's executable and arguments, also where /proc is not mounted.

import { FFIType, type Pointer, read } from "bun:ffi";
import { encodeBytes } from "../bytes.ts";
import { readCString } from "../library.ts";
import { hasProc } from "./descriptor.ts";
import { libc } from "./errno.ts";
import { AT_EXECFN } from "./fallbacks.abi.ts";

const c = libc.functions({ getauxval: { args: ["u64"], returns: FFIType.u64_fast } });

/** A path that leads to the running executable. */
export function ownExecutable(): string {
  return hasProc() ? "/proc/self/exe" : readCString(Number(c.getauxval(AT_EXECFN)) as Pointer);
}

/** The `count` words after the program's name, with their exact bytes. The kernel lays them out one after another. */
export function ownArguments(count: number): string[] {
  let at = read.ptr(libc.address("program_invocation_name") as Pointer, 0);
  return Array.from({ length: count + 1 }, () => {
    const word = readCString(at as Pointer);
    at += encodeBytes(word).length + 1;
    return word;
  }).slice(1);
}
