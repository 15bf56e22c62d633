// The journal files that are open, each once however many names it has.

import { Failure } from "../../../native/failure.ts";
import { ENOENT } from "../../../native/libc/abi.ts";
import { type Descriptor, type FileStatus, fstat, hasErrno } from "../../../native/libc/mod.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import { openJournal, openPath } from "./open.ts";

const identity = ({ device, inode }: FileStatus): string => `${device.major}:${device.minor}:${inode}`;

export class FileSet {
  readonly #byIdentity = new Map<string, IndexedFile>();

  get files(): IndexedFile[] {
    return [...this.#byIdentity.values()];
  }

  /** Takes the descriptor over. */
  add(descriptor: Descriptor, options?: Parameters<typeof openJournal>[1]): IndexedFile {
    const key = identity(fstat(descriptor));
    const known = this.#byIdentity.get(key);
    if (known === undefined) return this.#byIdentity.getOrInsert(key, openJournal(descriptor, options));
    descriptor.close();
    return known;
  }

  /** Adds what a directory listing found. A file that has vanished since is no problem: journald renames them. */
  addListed(paths: readonly string[]): { found: Set<IndexedFile>; problems: Failure[] } {
    const found = new Set<IndexedFile>();
    const problems: Failure[] = [];
    for (const path of paths) {
      try {
        const file = this.add(openPath(path));
        if (!found.has(file)) file.source.path = path;
        found.add(file);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        if (!hasErrno(error, ENOENT)) problems.push(error);
      }
    }
    return { found, problems };
  }

  remove(file: IndexedFile): void {
    if (this.#byIdentity.delete(identity(file.source.status))) file[Symbol.dispose]();
  }
}
