// Open files, and reading and writing them.

import { FFIType } from "bun:ffi";
import { encodeBytes } from "../bytes.ts";
import { cString, lentCString } from "../library.ts";
import * as abi from "./abi.ts";
import { checked, hasErrno, libc } from "./errno.ts";

const c = libc.functions({
  openat: { args: ["i32", "ptr", "i32", "u32"], returns: "i32" },
  access: { args: ["ptr", "i32"], returns: "i32" },
  close: { args: ["i32"], returns: "i32" },
  read: { args: ["i32", "ptr", "usize"], returns: FFIType.i64_fast },
  pread: { args: ["i32", "ptr", "usize", "i64"], returns: FFIType.i64_fast },
  write: { args: ["i32", "ptr", "usize"], returns: FFIType.i64_fast },
  pwrite: { args: ["i32", "ptr", "usize", "i64"], returns: FFIType.i64_fast },
  fsync: { args: ["i32"], returns: "i32" },
  ftruncate: { args: ["i32", "i64"], returns: "i32" },
  flock: { args: ["i32", "i32"], returns: "i32" },
  fcntl: { args: ["i32", "i32", "i32"], returns: "i32" },
  ioctl: { args: ["i32", "u64", "ptr"], returns: "i32" },
  pipe2: { args: ["ptr", "i32"], returns: "i32" },
  poll: { args: ["ptr", "u64", "i32"], returns: "i32" },
});

/** How a new file or an O_PATH descriptor was opened. Kept only where there is no /proc to lead back to its file. */
interface Origin extends At {
  name: string;
  /** O_NOFOLLOW or 0. */
  noFollow: number;
}

/** An open descriptor. `path` is for messages only. */
export class Descriptor implements Disposable {
  #fd: number;
  origin: Origin | undefined;

  constructor(
    fd: number,
    readonly path: string,
  ) {
    this.#fd = fd;
  }

  /** -1 once closed, so that a late use fails and cannot hit another file. */
  get fd(): number {
    return this.#fd;
  }

  close(): void {
    if (this.#fd >= 0) c.close(this.#fd);
    this.#fd = -1;
    this.origin?.at?.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

export const STDIN = new Descriptor(0, "standard input");
export const STDOUT = new Descriptor(1, "standard output");
export const STDERR = new Descriptor(2, "standard error");

/** Where a relative path starts; the working directory by default. */
export interface At {
  at?: Descriptor | undefined;
}

export function directoryFd(at: Descriptor | undefined): number {
  return at === undefined ? abi.AT_FDCWD : at.fd;
}

/** How `path`, taken relative to `at`, is named in messages. */
export function displayPath(path: string, at: Descriptor | undefined): string {
  if (at === undefined || path.startsWith("/")) return path;
  if (path === "" || path === ".") return at.path;
  return at.path.endsWith("/") ? at.path + path : `${at.path}/${path}`;
}

/** openat(2), always with O_CLOEXEC and O_NOCTTY. */
export function open(path: string, flags: number, { at, mode = 0o666 }: At & { mode?: number } = {}): Descriptor {
  const shown = displayPath(path, at);
  const allFlags = flags | abi.O_CLOEXEC | abi.O_NOCTTY;
  const file = new Descriptor(
    checked(() => c.openat(directoryFd(at), lentCString(path), allFlags, mode), "open", shown),
    shown,
  );
  if (flags & (abi.O_PATH | abi.O_CREAT) && !hasProc())
    file.origin = { name: path, at: at && duplicate(at), noFollow: flags & abi.O_NOFOLLOW };
  return file;
}

let isProcMounted: boolean | undefined;

export function hasProc(): boolean {
  isProcMounted ??= c.access(cString("/proc/self/fd"), abi.F_OK) === 0;
  return isProcMounted;
}

/** A path that leads to exactly this open file, if /proc is mounted; reach() in reach.ts does without. */
export function procPath(file: Descriptor): string {
  return `/proc/self/fd/${file.fd}`;
}

export function duplicate(file: Descriptor): Descriptor {
  return new Descriptor(
    checked(() => c.fcntl(file.fd, abi.F_DUPFD_CLOEXEC, 3), "duplicate", file.path),
    file.path,
  );
}

export function pipe(name: string): { reader: Descriptor; writer: Descriptor } {
  const fds = new Int32Array(2);
  checked(() => c.pipe2(fds, abi.O_CLOEXEC), "create", name);
  return { reader: new Descriptor(fds[0] as number, name), writer: new Descriptor(fds[1] as number, name) };
}

/** One read(2). Returns 0 at the end of the file. */
export function read(file: Descriptor, into: Uint8Array): number {
  return checked(() => c.read(file.fd, into, into.length), "read", file.path);
}

/** Fills `into` from `position`. Returns less than its length only at the end of the file. */
export function readAt(file: Descriptor, into: Uint8Array, position: number): number {
  let done = 0;
  while (done < into.length) {
    const rest = done === 0 ? into : into.subarray(done);
    const count = checked(() => c.pread(file.fd, rest, rest.length, position + done), "read", file.path);
    if (count === 0) break;
    done += count;
  }
  return done;
}

/** One write(2), which may take less than all. */
export function write(file: Descriptor, bytes: Uint8Array): number {
  return checked(() => c.write(file.fd, bytes, bytes.length), "write to", file.path);
}

/** Writes everything, at `position` if given. Waits if the descriptor was inherited in non-blocking mode. */
export function writeAll(file: Descriptor, data: Uint8Array | string, position?: number): void {
  const bytes = typeof data === "string" ? encodeBytes(data) : data;
  for (let done = 0; done < bytes.length; ) {
    const rest = done === 0 ? bytes : bytes.subarray(done);
    const writeRest = () =>
      position === undefined
        ? c.write(file.fd, rest, rest.length)
        : c.pwrite(file.fd, rest, rest.length, position + done);
    try {
      done += checked(writeRest, "write to", file.path);
    } catch (error) {
      if (!hasErrno(error, abi.EAGAIN)) throw error;
      poll([{ file, events: abi.POLLOUT }]);
    }
  }
}

export function sync(file: Descriptor): void {
  checked(() => c.fsync(file.fd), "sync", file.path);
}

export function truncate(file: Descriptor, size: number): void {
  checked(() => c.ftruncate(file.fd, size), "truncate", file.path);
}

/** flock(2). With LOCK_NB a held lock is the error EAGAIN. */
export function lock(file: Descriptor, operation: number): void {
  checked(() => c.flock(file.fd, operation), "lock", file.path);
}

/** For the other files of native/, which know the request's layout. `action` words the error. */
export function ioctl(
  file: Descriptor,
  request: number,
  call: { argument: Uint8Array | null; action: string },
): number {
  return checked(() => c.ioctl(file.fd, request, call.argument), call.action, file.path);
}

/** Waits for events, for ever by default. Returns those that occurred on each file: all 0 after a timeout. */
export function poll(watches: readonly { file: Descriptor; events: number }[], timeoutMs = -1): number[] {
  const { size, offsets } = abi.pollfd;
  const table = Buffer.alloc(size * watches.length);
  for (const [index, { file, events }] of watches.entries()) {
    table.writeInt32LE(file.fd, index * size + offsets.fd);
    table.writeInt16LE(events, index * size + offsets.events);
  }
  checked(() => c.poll(table, watches.length, Math.min(Math.ceil(timeoutMs), 2 ** 31 - 1)), "wait for input");
  return watches.map((_, index) => table.readInt16LE(index * size + offsets.revents));
}
