// Moves what was collected in /run to /var.

import { ENOENT, ENOTEMPTY } from "../../../native/libc/abi.ts";
import { ignoring, listDirectory, removeDirectory, unlink } from "../../../native/libc/mod.ts";
import { SEQNUM, type Stamp } from "../../journal/file/entry.ts";
import { FORWARD } from "../../journal/file/entry-list.ts";
import { Order } from "../../journal/query/order.ts";
import { JournalReader } from "../../journal/query/reader.ts";
import { RUNTIME_DIRECTORY } from "../../journal/sources/directories.ts";
import { FileSet } from "../../journal/sources/file-set.ts";
import { EntryCopy } from "../../journal/write/copy.ts";
import { type Log, orWarn } from "../notes.ts";
import { type Area, SYSTEM } from "./area.ts";

const names = (directory: string): string[] =>
  (ignoring([ENOENT], () => listDirectory(directory)) ?? []).map(({ name }) => name);

/** Those of every machine ID, since an initrd may have had another. */
export function runtimeDirectories(): string[] {
  return names(RUNTIME_DIRECTORY)
    .filter((name) => /^[\da-f]{32}$/.test(name))
    .map((name) => `${RUNTIME_DIRECTORY}/${name}`);
}

export class Flusher {
  /** After a failure, the last entry that was copied. */
  #reached: Stamp | undefined;

  constructor(readonly log: Log) {}

  /** Returns how many entries it moved. The files go only once their entries are on the disk; else it throws. */
  moveTo(target: Area): number {
    const directories = runtimeDirectories();
    const paths = directories.flatMap((directory) =>
      names(directory).flatMap((name) => (/\.journal~?$/.test(name) ? [`${directory}/${name}`] : [])),
    );
    const set = new FileSet();
    try {
      for (const { message } of set.addListed(paths).problems) this.log.warn(`${message}; it stays in /run`);
      const count = this.#copy(new JournalReader(new Order(set.files)), target);
      if (target.each("sync")) for (const { source } of set.files) orWarn(this.log, () => unlink(source.path));
      for (const directory of directories)
        orWarn(this.log, () => ignoring([ENOTEMPTY], () => removeDirectory(directory)));
      return count;
    } finally {
      for (const file of set.files) set.remove(file);
    }
  }

  #copy(reader: JournalReader, target: Area): number {
    const { sequence } = target.options;
    const copy = new EntryCopy();
    let count = 0;
    if (this.#reached === undefined) reader.seek(FORWARD);
    else reader.seekBeyond(FORWARD, this.#reached);
    for (let entry = reader.next(); entry !== undefined; entry = reader.next()) {
      // Users' files in /var may hold the numbers before this one.
      if (count === 0 && entry.seqnumId === sequence.id) sequence.join(sequence.id, entry.number(SEQNUM) - 1);
      copy.load(entry);
      if (copy.count > 0) target.append(SYSTEM, entry, copy.groups);
      this.#reached = this.#reached?.copyFrom(entry) ?? entry.copy();
      count++;
    }
    this.#reached = undefined;
    return count;
  }
}
