// A journal file that is to be replaced: whether it may be, and all that its successor takes over.

import { Failure } from "../../../native/failure.ts";
import * as abi from "../../../native/libc/abi.ts";
import * as flags from "../../../native/libc/files/attributes.abi.ts";
import {
  getFileFlags,
  getXattr,
  listXattrs,
  removeXattr,
  setFileFlags,
  setXattr,
} from "../../../native/libc/files/attributes.ts";
import { hasWriter } from "../../../native/libc/files/lease.ts";
import {
  type Descriptor,
  type FileStatus,
  fstat,
  ignoring,
  isSameFile,
  lock,
  open,
  stat,
} from "../../../native/libc/mod.ts";
import { setTimes } from "../../../native/libc/nodes.ts";
import { changeMode, changeOwner } from "../../../native/libc/permissions.ts";
import { baseName } from "../../fs/path.ts";
import { realPath } from "../../fs/resolve.ts";
import { Damage } from "../file/damage.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import { verifyFile } from "../verify/mod.ts";

const NO_FLAGS = [abi.ENOTTY, abi.EOPNOTSUPP, abi.EINVAL, abi.ENOSYS];
/** Those that chattr(1) sets; the others describe how the file system has laid the file out. */
const CHOSEN_FLAGS =
  flags.FS_SECRM_FL |
  flags.FS_UNRM_FL |
  flags.FS_COMPR_FL |
  flags.FS_SYNC_FL |
  flags.FS_NODUMP_FL |
  flags.FS_NOATIME_FL |
  flags.FS_JOURNAL_DATA_FL |
  flags.FS_NOTAIL_FL |
  flags.FS_NOCOW_FL;
/** The kernel derives these from the contents. */
const DERIVED_XATTRS = ["security.ima", "security.evm"];
const LONGEST_WAIT_MS = 30_000;
const JOURNALD_NAME = /^(system|user-\d+)\.journal$/;

/** The message is a clause about the file, such as "it is sealed". */
export class Refusal extends Failure {}

const flagsOf = (file: Descriptor): number => ignoring(NO_FLAGS, () => getFileFlags(file)) ?? 0;
const xattrsOf = (file: Descriptor): string[] =>
  (ignoring([abi.EOPNOTSUPP], () => listXattrs(file)) ?? []).filter((name) => !DERIVED_XATTRS.includes(name));

/** journald answers --rotate before it has finished with the old file, so this gives it some time. */
export function awaitArchiving(journal: IndexedFile): void {
  const isUnfinished = (): boolean => journal.header.state !== "archived" && /@[^/]*\.journal$/.test(journal.path);
  if (!isUnfinished() || !journal.source.canReopen) return;
  using file = ignoring([abi.ENOENT], () => open(journal.path, abi.O_RDONLY | abi.O_NONBLOCK));
  const deadline = performance.now() + LONGEST_WAIT_MS;
  while (file !== undefined && isUnfinished() && hasWriter(file) && performance.now() < deadline) {
    Bun.sleepSync(20);
    journal.refresh();
  }
  journal.refresh();
}

export class Original implements Disposable {
  /** Free of symbolic links, since replacing one of those would leave the file as it is. */
  readonly path: string;
  readonly #file: Descriptor;
  /** As it was when the journal was opened. */
  readonly #status: FileStatus;

  /** Throws a Refusal unless the file can be replaced. Nobody else replaces it while this is held. */
  constructor(
    readonly journal: IndexedFile,
    { onProgress }: { onProgress(fraction: number): void },
  ) {
    if (!journal.source.canReopen) throw new Refusal("it is compressed or comes from standard input");
    this.path = realPath(journal.path);
    this.#status = journal.source.status;
    this.#file = open(this.path, abi.O_RDONLY | abi.O_NONBLOCK);
    try {
      if (ignoring([abi.EAGAIN], () => lock(this.#file, abi.LOCK_EX | abi.LOCK_NB) ?? true) === undefined)
        throw new Refusal("another program has locked it");
      this.checkUnchanged();
      this.#checkKind();
      verifyFile(journal, { onProgress });
    } catch (error) {
      this.#file.close();
      if (!(error instanceof Damage)) throw error;
      throw new Refusal(`it is damaged at byte ${error.offset}: ${error.reason}; --save makes a sound copy`);
    }
  }

  checkUnchanged(): void {
    const { state } = this.journal.header;
    const name = baseName(this.path);
    // journald marks its file offline at each sync, and closes an archived one only long after its last write.
    const isWritten = state !== "archived" && (hasWriter(this.#file) ?? JOURNALD_NAME.test(name));
    if (isWritten || (state === "online" && !name.endsWith("~")))
      throw new Refusal("journald or another writer has it open, or left it so; run 'journalctl --rotate' first");
    const now = ignoring([abi.ENOENT], () => stat(this.path));
    const then = this.#status;
    const isSame = now !== undefined && isSameFile(now, then) && isSameFile(fstat(this.#file), then);
    if (!isSame || now.size !== then.size || !Bun.deepEquals(now.modified, then.modified))
      throw new Refusal("it has changed since it was read; try again");
  }

  /** Some flags can be set only while a file is empty. */
  passOnFlags(successor: Descriptor): void {
    const [wanted, present] = [flagsOf(this.#file), flagsOf(successor)];
    if (((wanted ^ present) & CHOSEN_FLAGS) !== 0)
      setFileFlags(successor, (present & ~CHOSEN_FLAGS) | (wanted & CHOSEN_FLAGS));
  }

  /** The owner, the extended attributes with the ACL among them, the mode, and the times, which vacuuming goes by. */
  passOnStatus(successor: Descriptor): void {
    const { uid, gid, mode } = fstat(this.#file);
    const names = xattrsOf(this.#file);
    // The directory's default ACL may let in more people than the original does.
    for (const name of xattrsOf(successor)) if (!names.includes(name)) removeXattr(successor, name);
    changeOwner(successor, { uid, gid });
    for (const name of names) {
      const value = getXattr(this.#file, name);
      if (value !== undefined && !getXattr(successor, name)?.equals(value)) setXattr(successor, { name, value });
    }
    changeMode(successor, mode);
    setTimes(successor, this.#status);
  }

  [Symbol.dispose](): void {
    this.#file.close();
  }

  #checkKind(): void {
    if (this.journal.header.offers("sealed")) throw new Refusal("it is sealed, and any change would break the seal");
    if (fstat(this.#file).links > 1) throw new Refusal("it has another hard link, which would keep the entries");
    if ((flagsOf(this.#file) & (flags.FS_IMMUTABLE_FL | flags.FS_APPEND_FL)) !== 0)
      throw new Refusal("it is marked immutable or append-only; see chattr(1)");
  }
}
