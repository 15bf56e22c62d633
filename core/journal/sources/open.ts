import { Failure } from "../../../native/failure.ts";
import { EISDIR, O_NONBLOCK, O_RDONLY } from "../../../native/libc/abi.ts";
import { type Descriptor, fstat, open, readAt, SystemError } from "../../../native/libc/mod.ts";
import { explainedError } from "../../fs/access.ts";
import { packingOf } from "../../fs/packing.ts";
import { Header } from "../file/header.ts";
import { IndexedFile } from "../file/indexed-file.ts";
import { JournalSource } from "../file/source.ts";

export function openPath(path: string): Descriptor {
  try {
    // Without O_NONBLOCK, a FIFO that has a journal's name would hang us.
    return open(path, O_RDONLY | O_NONBLOCK);
  } catch (error) {
    throw error instanceof SystemError ? explainedError(error, { subject: path }) : error;
  }
}

/** Whether the file has to be copied, being a pipe or compressed, before it can be read as a journal. */
export function needsUnpacking(descriptor: Descriptor): boolean {
  const { type } = fstat(descriptor);
  if (type !== "file") return type === "fifo" || type === "socket";
  const start = Buffer.alloc(6);
  readAt(descriptor, start, 0);
  return packingOf(start) !== undefined;
}

/** For a file that starts with zeros, if entries of either layout are found in it. */
function withLostHeader(source: JournalSource): IndexedFile | undefined {
  if (!source.startsBlank()) return undefined;
  for (const compact of [true, false]) {
    const file = new IndexedFile(source, Header.standIn({ compact }));
    // A writer may have been quicker than the scan.
    if (file.salvagedEntries !== 0 && source.startsBlank()) return file;
    file.blocks.release();
  }
  return undefined;
}

/** Takes the descriptor over. */
export function openJournal(descriptor: Descriptor, { path = descriptor.path, canReopen = true } = {}): IndexedFile {
  const source = new JournalSource(descriptor, path, canReopen);
  try {
    if (source.status.type === "directory") throw new SystemError(EISDIR, "read", path);
    if (source.status.type !== "file") throw new Failure(`Cannot read ${path}: it is not a regular file`);
    return withLostHeader(source) ?? new IndexedFile(source);
  } catch (error) {
    source.close();
    throw error;
  }
}
