// A large file that is made without a name, so that nothing is left behind however the process ends. Where it needs a
// temporary name, a guardian knows of that first.

import * as abi from "../../native/libc/abi.ts";
import {
  canAccess,
  Descriptor,
  ignoring,
  open,
  randomBytes,
  rename,
  SystemError,
  sync,
  unlink,
} from "../../native/libc/mod.ts";
import { makeHardLink } from "../../native/libc/nodes.ts";
import type { Guardian } from "./guardian.ts";
import { baseName, joinPath, parentPath } from "./path.ts";

export class StagedFile implements Disposable {
  /** Open for reading and writing, with mode 0600. Messages call it by the path that it is to get. */
  readonly file: Descriptor;
  readonly #directory: Descriptor;
  #temporaryName: string | undefined;

  constructor(
    readonly path: string,
    readonly guardian: Guardian,
  ) {
    this.#directory = open(parentPath(path), abi.O_RDONLY | abi.O_DIRECTORY);
    try {
      this.file = new Descriptor(this.#asTarget(() => this.#create()).fd, path);
    } catch (error) {
      this.#directory.close();
      throw error;
    }
  }

  /** Gives the file its name, unless that is taken. */
  publish(): void {
    const at = this.#directory;
    const name = baseName(this.path);
    this.#commit(() => {
      if (this.#temporaryName === undefined) makeHardLink(this.file, { name, at });
      else rename(this.#temporaryName, name, { at, flags: abi.RENAME_NOREPLACE });
    });
  }

  /** Puts the file in the place of the one that has its name. The caller holds a lock on that one. */
  replace(): void {
    const at = this.#directory;
    this.#commit(() => {
      rename(this.#temporaryName ?? this.#link(), baseName(this.path), { at });
    });
  }

  [Symbol.dispose](): void {
    const name = this.#temporaryName;
    if (name !== undefined) ignoring([abi.ENOENT], () => unlink(name, { at: this.#directory }));
    this.#dropTemporaryName();
    this.file.close();
    this.#directory.close();
  }

  #create(): Descriptor {
    const options = { at: this.#directory, mode: 0o600 };
    // Naming the file later takes /proc. FAT and NFS have no nameless files.
    const nameless = canAccess("/proc/self/fd", abi.F_OK)
      ? ignoring([abi.EISDIR, abi.EOPNOTSUPP], () => open(".", abi.O_TMPFILE | abi.O_RDWR, options))
      : undefined;
    if (nameless !== undefined) return nameless;
    const name = `.#sdbox-${randomBytes(8).toString("hex")}`;
    this.#takeTemporaryName(name);
    return open(name, abi.O_RDWR | abi.O_CREAT | abi.O_EXCL, options);
  }

  /** No call links over a name. This one is the same each time, so that the next run removes what a crash left. */
  #link(): string {
    const at = this.#directory;
    const name = `.#sdbox-${Bun.hash(baseName(this.path)).toString(16)}`;
    this.#takeTemporaryName(name);
    ignoring([abi.ENOENT], () => unlink(name, { at }));
    makeHardLink(this.file, { name, at });
    return name;
  }

  #pathOf(name: string): string {
    return joinPath(parentPath(this.path), name);
  }

  #takeTemporaryName(name: string): void {
    this.guardian.watch(this.#pathOf(name));
    this.#temporaryName = name;
  }

  #dropTemporaryName(): void {
    if (this.#temporaryName !== undefined) this.guardian.forget(this.#pathOf(this.#temporaryName));
    this.#temporaryName = undefined;
  }

  #commit(name: () => void): void {
    sync(this.file);
    this.#asTarget(name);
    this.#dropTemporaryName();
    ignoring([abi.EINVAL], () => sync(this.#directory));
  }

  /** The names that the calls use would mean nothing to the user. */
  #asTarget<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw error instanceof SystemError ? new SystemError(error.errno, "write", this.path) : error;
    }
  }
}
