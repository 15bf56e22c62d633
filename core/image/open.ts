// An image file or block device: open, locked and dissected.

import {
  EACCES,
  EAGAIN,
  EBUSY,
  EPERM,
  EROFS,
  LOCK_EX,
  LOCK_NB,
  LOCK_SH,
  O_EXCL,
  O_NONBLOCK,
  O_RDONLY,
  O_RDWR,
} from "../../native/libc/abi.ts";
import { memoryFile } from "../../native/libc/files/memory-file.ts";
import { type Descriptor, fstat, hasErrno, ignoring, lock, open, reopen, UNAVAILABLE } from "../../native/libc/mod.ts";
import { copyContents } from "../../native/libc/nodes.ts";
import { namelessFile } from "../fs/temporary.ts";
import { type Dissection, type DissectOptions, dissectImage } from "./dissect.ts";
import { retryFor } from "./loop.ts";
import { refusal } from "./partitions.ts";
import type { ImagePolicy } from "./policy.ts";
import { type VeritySettings, withSidecars } from "./verity.ts";

/** The loop device of a command that has just ended holds the lock for a moment more. */
const LOCK_PATIENCE_MS = 2000;

export interface Image extends Dissection, Disposable {
  file: Descriptor;
  policy: ImagePolicy;
  verity: VeritySettings;
  isReadOnly: boolean;
}

export interface OpenOptions extends DissectOptions {
  /** "if possible" falls back to reading where the file cannot be written. */
  writes: boolean | "if possible";
  /** Works on a copy, so that changes are dropped. */
  inMemory?: boolean | undefined;
}

/** The lock lives as long as the loop device does, since that holds the same open file. */
function takeLock(file: Descriptor, kind: number): void {
  const attempt = (): boolean => ignoring([EAGAIN], () => lock(file, kind | LOCK_NB) ?? true) ?? false;
  if (!retryFor(LOCK_PATIENCE_MS, attempt)) throw refusal(file, "another program has it locked, or it is mounted");
}

/** A loop device would let a disk that is mounted be mounted again, and two writers ruin a file system. */
function openForWriting(reader: Descriptor): Descriptor {
  try {
    return reopen(reader, O_RDWR | O_NONBLOCK | (fstat(reader).type === "block" ? O_EXCL : 0));
  } catch (error) {
    throw hasErrno(error, EBUSY) ? refusal(reader, "it, or one of its partitions, is mounted or in use") : error;
  }
}

function copyToMemory(reader: Descriptor): Descriptor {
  const copy = ignoring(UNAVAILABLE, () => memoryFile(reader.path)) ?? namelessFile(reader.path);
  using source = reopen(reader, O_RDONLY);
  copyContents(source, copy);
  return copy;
}

export function openImage(path: string, options: OpenOptions): Image {
  using cleanUp = new DisposableStack();
  const reader = cleanUp.use(open(path, O_RDONLY | O_NONBLOCK));
  takeLock(reader, LOCK_SH);
  const verity = withSidecars(reader, options.verity);
  const dissection = dissectImage(reader, { ...options, verity });

  const writes = dissection.volumes.values().some(({ isReadOnly }) => !isReadOnly) && options.writes;
  const excuses = writes === "if possible" ? [EACCES, EPERM, EROFS] : [];
  const other = options.inMemory
    ? copyToMemory(reader)
    : writes
      ? ignoring(excuses, () => openForWriting(reader))
      : undefined;
  const file = other === undefined ? reader : cleanUp.use(other);
  if (other !== undefined) {
    reader.close();
    takeLock(other, LOCK_EX);
  }
  cleanUp.move();
  const isReadOnly = !writes || other === undefined;
  return { ...dissection, file, policy: options.policy, verity, isReadOnly, [Symbol.dispose]: () => file.close() };
}
