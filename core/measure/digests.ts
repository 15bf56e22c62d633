// Hashes inputs of any size for several banks at once, reading each of them once.

import { Failure } from "../../native/failure.ts";
import { type Descriptor, fstat, read, readAt } from "../../native/libc/mod.ts";
import type { PeImage, PeSection } from "../pe/image.ts";
import type { Bank } from "../tpm/banks.ts";

const CHUNK_SIZE = 128 * 1024;

/** Below this, threads take longer to start than they save. */
const WORTH_THREADS = 8 * 1024 * 1024;

export interface Input {
  /** Infinite where it is not known, as for a pipe. */
  size: number;
  /** Gives the next bytes; 0 is the end. */
  read(into: Uint8Array): number;
}

export type Digests = ReadonlyMap<Bank, Buffer>;

export function fileInput(file: Descriptor): Input {
  const { type, size } = fstat(file);
  return { size: type === "file" ? size : Number.POSITIVE_INFINITY, read: (into) => read(file, into) };
}

/** A section as it is in memory, which is what the stub measures. */
export function sectionInput({ file }: PeImage, { name, size, offset, storedSize }: PeSection): Input {
  let done = 0;
  return {
    size,
    read(into) {
      const count = Math.min(into.length, size - done);
      const stored = Math.max(0, Math.min(count, storedSize - done));
      if (readAt(file, into.subarray(0, stored), offset + done) < stored) {
        throw new Failure(`Cannot read ${file.path}: it ends inside section ${name}`);
      }
      into.fill(0, stored, count);
      done += count;
      return count;
    },
  };
}

function digestsInPlace(banks: readonly Bank[], next: Input["read"]): Buffer[] {
  const hashers = banks.map((bank) => new Bun.CryptoHasher(bank));
  const chunk = Buffer.allocUnsafe(CHUNK_SIZE);
  for (let length = next(chunk); length > 0; length = next(chunk)) {
    for (const hasher of hashers) hasher.update(chunk.subarray(0, length));
  }
  return hashers.map((hasher) => hasher.digest());
}

/** The digests of each input, in order; undefined for one that is empty. */
export async function digestInputs(inputs: readonly Input[], banks: readonly Bank[]): Promise<(Digests | undefined)[]> {
  const isLarge = inputs.reduce((total, { size }) => total + size, 0) >= WORTH_THREADS;
  using threads = isLarge ? await (await import("./hash-threads.ts")).HashThreads.start(banks) : undefined;
  return inputs.map((input) => {
    let isEmpty = true;
    const next = (into: Uint8Array): number => {
      const length = input.read(into);
      isEmpty &&= length === 0;
      return length;
    };
    const digests = threads?.digests(next) ?? digestsInPlace(banks, next);
    return isEmpty ? undefined : new Map(banks.map((bank, index) => [bank, digests[index] as Buffer]));
  });
}
