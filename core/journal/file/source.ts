// The descriptor behind a journal file. There may be more journals than a process may hold open.

import { Failure } from "../../../native/failure.ts";
import { O_NONBLOCK, O_RDONLY, RLIMIT_NOFILE } from "../../../native/libc/abi.ts";
import { hasWriter } from "../../../native/libc/files/lease.ts";
import { Descriptor, type FileStatus, fstat, getLimit, isSameFile, open, readAt } from "../../../native/libc/mod.ts";
import { SIGNATURE } from "./format.ts";

const DESCRIPTORS_FOR_OTHER_USES = 64;

/** Those that can be closed and opened again, oldest first. */
const reopenable = new Set<JournalSource>();
let budget: number | undefined;
let hasRunShort = false;

/** An open file, in a form that another thread can be sent. */
export interface SourceLoan {
  fd: number;
  path: string;
}

export class JournalSource {
  #descriptor: Descriptor | undefined;
  /** As of the latest call to `size`. */
  status: FileStatus;

  /** Takes the descriptor over. With `canReopen`, `path` leads to the same file. */
  constructor(
    descriptor: Descriptor,
    public path: string,
    readonly canReopen = true,
  ) {
    this.status = fstat(descriptor);
    this.#hold(descriptor);
  }

  size(): number {
    this.status = fstat(this.#open());
    return this.status.size;
  }

  isDeleted(): boolean {
    return this.#descriptor === undefined || fstat(this.#descriptor).links === 0;
  }

  read(into: Uint8Array, offset: number): number {
    return readAt(this.#open(), into, offset);
  }

  /** False if that cannot be told. A file that was unpacked is open for writing in this process alone. */
  hasWriter(): boolean {
    return this.canReopen && hasWriter(this.#open()) === true;
  }

  /** Whether there are zeros in place of the signature. */
  startsBlank(): boolean {
    const start = Buffer.alloc(SIGNATURE.length, 1);
    this.read(start, 0);
    return start.every((byte) => byte === 0);
  }

  /** Undefined if there are so many files that this one may be closed while the borrower reads it. */
  lend(): SourceLoan | undefined {
    return hasRunShort || this.#descriptor === undefined ? undefined : { fd: this.#descriptor.fd, path: this.path };
  }

  /** The borrower must not close it. */
  static borrow({ fd, path }: SourceLoan): JournalSource {
    return new JournalSource(new Descriptor(fd, path), path, false);
  }

  close(): void {
    reopenable.delete(this);
    this.#descriptor?.close();
    this.#descriptor = undefined;
  }

  #hold(descriptor: Descriptor): Descriptor {
    this.#descriptor = descriptor;
    budget ??= Math.max(1, Number(getLimit(RLIMIT_NOFILE).soft) - DESCRIPTORS_FOR_OTHER_USES);
    if (!this.canReopen) return descriptor;
    if (reopenable.size >= budget) {
      hasRunShort = true;
      reopenable.values().next().value?.close();
    }
    reopenable.add(this);
    return descriptor;
  }

  #open(): Descriptor {
    if (this.#descriptor !== undefined) return this.#descriptor;
    const descriptor = open(this.path, O_RDONLY | O_NONBLOCK);
    if (isSameFile(fstat(descriptor), this.status)) return this.#hold(descriptor);
    descriptor.close();
    throw new Failure(`Cannot go on reading ${this.path}: it was replaced; raise 'ulimit -n' to keep all files open`);
  }
}
