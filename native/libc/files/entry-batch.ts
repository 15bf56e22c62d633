// Directory entries that are examined, locked and removed where getdents64(2) put them: no string or object
// is made for one. The memory can be shared, so that several threads work through one batch.

import type { Pointer } from "bun:ffi";
import { decodeTerminated } from "../../bytes.ts";
import { addressOf } from "../../record.ts";
import * as abi from "../abi.ts";
import type { Descriptor } from "../descriptor.ts";
import { checked, lastErrno, libc } from "../errno.ts";
import { examination, examine } from "./examine.ts";

const c = libc.functions({
  openat: { args: ["i32", "ptr", "i32", "u32"], returns: "i32" },
  flock: { args: ["i32", "i32"], returns: "i32" },
  unlinkat: { args: ["i32", "ptr", "i32"], returns: "i32" },
  close: { args: ["i32"], returns: "i32" },
});
const getdents = libc.functions({ syscall: { args: ["i32", "i32", "ptr", "u32"], returns: "i32" } });

const RECORD_BYTES = 256 * 1024;
const SMALLEST_RECORD = 24;
export const BATCH_CAPACITY = Math.ceil(RECORD_BYTES / SMALLEST_RECORD);

const DOT = 0x2e;
const LOCK_FLAGS = abi.O_RDONLY | abi.O_NOFOLLOW | abi.O_NONBLOCK | abi.O_NOCTTY | abi.O_CLOEXEC;
const field = abi.statx.offsets;
const words = new Int32Array(examination.buffer);
const word = (offset: number): number => words[offset >> 2] as number;

function microseconds(offset: number): number {
  const { tv_sec, tv_nsec } = abi.statxTimestamp.offsets;
  const seconds = word(offset + tv_sec + 4) * 2 ** 32 + (word(offset + tv_sec) >>> 0);
  return seconds * 1e6 + Math.floor(word(offset + tv_nsec) / 1000);
}

/** What the last examine() on this thread found. Times are in microseconds, and 0 where unknown. */
export const examined = {
  /** With the S_IF* bits. */
  mode: (): number => word(field.stx_mode) & 0xffff,
  uid: (): number => word(field.stx_uid) >>> 0,
  isMountRoot: (): boolean | undefined =>
    word(field.stx_attributes_mask) & abi.STATX_ATTR_MOUNT_ROOT
      ? (word(field.stx_attributes) & abi.STATX_ATTR_MOUNT_ROOT) !== 0
      : undefined,
  accessed: (): number => microseconds(field.stx_atime),
  born: (): number => (word(field.stx_mask) & abi.STATX_BTIME ? microseconds(field.stx_btime) : 0),
  changed: (): number => microseconds(field.stx_ctime),
  modified: (): number => microseconds(field.stx_mtime),
};

/** The calls on an entry take its directory's descriptor as a number, and return a negative errno on failure. */
export class EntryBatch {
  readonly #records: Buffer;
  /** Where each entry's name starts. */
  readonly #names: Int32Array;
  readonly #address: number;

  constructor(readonly memory = new SharedArrayBuffer(RECORD_BYTES + 4 * BATCH_CAPACITY)) {
    this.#records = Buffer.from(memory, 0, RECORD_BYTES);
    this.#names = new Int32Array(memory, RECORD_BYTES);
    this.#address = addressOf(this.#records);
    lastErrno();
  }

  /** Reads the next entries, without "." and "..". Returns how many, or undefined at the end. */
  fill(directory: Descriptor): number | undefined {
    const records = this.#records;
    const { d_reclen, d_name } = abi.dirent64.offsets;
    const read = () => getdents.syscall(abi.SYS_getdents64, directory.fd, this.#address as Pointer, RECORD_BYTES);
    const end = checked(read, "list", directory.path);
    let count = 0;
    for (let at = 0; at < end; at += records.readUInt16LE(at + d_reclen)) {
      const name = at + d_name;
      const isDots = records[name] === DOT && records[name + (records[name + 1] === DOT ? 2 : 1)] === 0;
      if (!isDots) this.#names[count++] = name;
    }
    return end === 0 ? undefined : count;
  }

  name(index: number): string {
    return decodeTerminated(this.#records, this.#names[index]);
  }

  #nameAddress(index: number): Pointer {
    return (this.#address + (this.#names[index] as number)) as Pointer;
  }

  /** Fills `examined`; a link is not followed. */
  examine(directory: number, index: number): number {
    return examine(directory, this.#nameAddress(index), abi.AT_SYMLINK_NOFOLLOW) < 0 ? -lastErrno() : 0;
  }

  /** Takes an exclusive BSD lock, or gives -EAGAIN. The result is for unlock(). */
  lock(directory: number, index: number): number {
    const fd = c.openat(directory, this.#nameAddress(index), LOCK_FLAGS, 0);
    if (fd < 0) return -lastErrno();
    if (c.flock(fd, abi.LOCK_EX | abi.LOCK_NB) === 0) return fd;
    const errno = lastErrno();
    c.close(fd);
    return -errno;
  }

  unlock(lock: number): void {
    c.close(lock);
  }

  unlink(directory: number, index: number): number {
    return c.unlinkat(directory, this.#nameAddress(index), 0) < 0 ? -lastErrno() : 0;
  }
}
