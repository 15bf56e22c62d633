// This process: identity, environment, signals and limits.

import { FFIType } from "bun:ffi";
import { decodeTerminated } from "../bytes.ts";
import { cString, readCString } from "../library.ts";
import * as abi from "./abi.ts";
import { open, poll, read } from "./descriptor.ts";
import { checked, ignoring, libc, SystemError, UNAVAILABLE } from "./errno.ts";
import { fstat } from "./status.ts";

const c = libc.functions({
  getenv: { args: ["ptr"], returns: "ptr" },
  getuid: { args: [], returns: "u32" },
  geteuid: { args: [], returns: "u32" },
  getgid: { args: [], returns: "u32" },
  signal: { args: ["i32", "usize"], returns: "ptr" },
  raise: { args: ["i32"], returns: "i32" },
  getrlimit: { args: ["i32", "ptr"], returns: "i32" },
  setrlimit: { args: ["i32", "ptr"], returns: "i32" },
  uname: { args: ["ptr"], returns: "i32" },
  syscall: { args: ["i64", "ptr", "usize", "u32"], returns: FFIType.i64_fast },
});

const SIG_DFL = 0;
const SIG_IGN = 1;

export const userId = (): number => c.getuid();
export const effectiveUserId = (): number => c.geteuid();
export const groupId = (): number => c.getgid();

/** An environment variable with its exact bytes, which process.env loses when they are not UTF-8. */
export function getEnv(name: string): string | undefined {
  const value = process.env[name];
  if (!value?.includes("\ufffd")) return value;
  const exact = c.getenv(cString(name));
  return exact === null ? value : readCString(exact);
}

export function environment(): Record<string, string> {
  return Object.fromEntries(Object.keys(process.env).map((name) => [name, getEnv(name) ?? ""]));
}

export function ignoreSignal(signal: number): void {
  c.signal(signal, SIG_IGN);
}

/** Ends the process the way the signal would end a C program. */
export function dieOfSignal(signal: number): never {
  c.signal(signal, SIG_DFL);
  c.raise(signal);
  process.exit(128 + signal);
}

export interface ResourceLimit {
  soft: bigint;
  hard: bigint;
}

export function getLimit(resource: number): ResourceLimit {
  const { size, offsets } = abi.rlimit;
  const limit = Buffer.alloc(size);
  checked(() => c.getrlimit(resource, limit), "read a resource limit");
  return { soft: limit.readBigUInt64LE(offsets.rlim_cur), hard: limit.readBigUInt64LE(offsets.rlim_max) };
}

export function setLimit(resource: number, { soft, hard }: ResourceLimit): void {
  const { size, offsets } = abi.rlimit;
  const limit = Buffer.alloc(size);
  limit.writeBigUInt64LE(soft, offsets.rlim_cur);
  limit.writeBigUInt64LE(hard, offsets.rlim_max);
  checked(() => c.setrlimit(resource, limit), "set a resource limit");
}

export function kernelIdentity(): { hostname: string; release: string; machine: string } {
  const { size, offsets } = abi.utsname;
  const names = Buffer.alloc(size);
  checked(() => c.uname(names), "identify the kernel");
  return {
    hostname: decodeTerminated(names, offsets.nodename),
    release: decodeTerminated(names, offsets.release),
    machine: decodeTerminated(names, offsets.machine),
  };
}

let isSeeded = false;

/** /dev/random becomes readable once the generator is seeded. */
function readRandomDevice(into: Buffer): number {
  using gate = ignoring([abi.ENOENT], () => open("/dev/random", abi.O_RDONLY));
  if (gate !== undefined && !isSeeded) poll([{ file: gate, events: abi.POLLIN }]);
  isSeeded = true;
  using device = open("/dev/urandom", abi.O_RDONLY);
  if (fstat(device).type !== "character") throw new SystemError(abi.ENODEV, "get random bytes from", device.path);
  return read(device, into);
}

/** Bytes from getrandom(2), or from /dev/urandom before Linux 3.17; waits until the kernel's generator is seeded. */
export function randomBytes(count: number): Buffer {
  const bytes = Buffer.alloc(count);
  for (let done = 0; done < count; ) {
    const rest = bytes.subarray(done);
    const get = () => checked(() => c.syscall(abi.SYS_getrandom, rest, rest.length, 0), "get random bytes");
    done += ignoring(UNAVAILABLE, get) ?? readRandomDevice(rest);
  }
  return bytes;
}
