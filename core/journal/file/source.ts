// The descriptor behind a journal file. There may be more journals than a process may hold open.

import { Failure } from "../../../native/failure.ts";
import { O_NONBLOCK, O_RDONLY, RLIMIT_NOFILE } from "../../../native/libc/abi.ts";
import {
  type Descriptor,
  type FileStatus,
  fstat,
  getLimit,
  isSameFile,
  open,
  readAt,
} from "../../../native/libc/mod.ts";

const DESCRIPTORS_FOR_OTHER_USES = 64;

/** Those that can be closed and opened again, oldest first. */
const reopenable = new Set<JournalSource>();
let budget: number | undefined;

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

  close(): void {
    reopenable.delete(this);
    this.#descriptor?.close();
    this.#descriptor = undefined;
  }

  #hold(descriptor: Descriptor): Descriptor {
    this.#descriptor = descriptor;
    budget ??= Math.max(1, Number(getLimit(RLIMIT_NOFILE).soft) - DESCRIPTORS_FOR_OTHER_USES);
    if (reopenable.size >= budget) reopenable.values().next().value?.close();
    if (this.canReopen) reopenable.add(this);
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
