// A journal under a fixed name, which is archived when it is full and then begun anew.

import { Failure } from "../../../native/failure.ts";
import {
  CLOCK_REALTIME,
  EEXIST,
  EINVAL,
  ENOENT,
  O_CREAT,
  O_DIRECTORY,
  O_EXCL,
  O_NONBLOCK,
  O_RDONLY,
  O_RDWR,
  RENAME_NOREPLACE,
} from "../../../native/libc/abi.ts";
import { FS_NOCOW_FL } from "../../../native/libc/files/attributes.abi.ts";
import { getFileFlags, setFileFlags } from "../../../native/libc/files/attributes.ts";
import {
  type Descriptor,
  fstat,
  ignoring,
  isSameFile,
  open,
  readAt,
  rename,
  SystemError,
  stat,
  sync,
  unlink,
} from "../../../native/libc/mod.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import { parentPath } from "../../fs/path.ts";
import { randomId } from "../../system/derived-id.ts";
import { formatBytes } from "../../text/size.ts";
import { Damage, unlessDamaged } from "../file/damage.ts";
import { REALTIME, type Stamp } from "../file/entry.ts";
import { COMPATIBLE, NEWEST_HEADER } from "../file/format.ts";
import { Header } from "../file/header.ts";
import type { Fields } from "./fields.ts";
import { createWriter, resumeWriter } from "./open.ts";
import type { Sequence } from "./sequence.ts";
import { type FileFormat, formatFromEnvironment, largestFile } from "./settings.ts";
import { bucketsFor } from "./table.ts";
import type { JournalWriter, WriterParts } from "./writer.ts";

/** journald's guess at how much of a file there is to each distinct value. */
const BYTES_PER_VALUE = 768;
const FEWEST_BUCKETS = 2047;

export interface Rotation {
  /** Where the old file is now; undefined if it was deleted. */
  path: string | undefined;
  /** A clause, such as "it is full". */
  reason: string;
  /** It was unfit to be written to, and has been renamed untouched. */
  isSetAside: boolean;
}

export interface RotatingOptions extends Pick<WriterParts, "releaseBytes"> {
  machineId: string;
  sequence: Sequence;
  maxFileSize: number;
  /** 0o640 by default, less the umask. */
  mode?: number;
  /** Of new files; as the environment says by default. */
  format?: FileFormat;
  /** Entries are stamped as they arrive: a clock that goes back ends a file, and one from the future is set aside. */
  ordered?: boolean;
  /** Given each new file while it is empty. */
  onCreate?(file: Descriptor): void;
  /** Called before the next file is made, so that there is time to make room for it. */
  onRotate?(rotation: Rotation): void;
}

const hex16 = (value: number): string => value.toString(16).padStart(16, "0");

/** Why a file cannot be appended to, if so. */
function unfitness(header: Header, { machineId, ordered }: RotatingOptions): string | undefined {
  if (header.state !== "offline") return header.state === "archived" ? "it is archived" : "it was not closed cleanly";
  if (header.id("machineId") !== machineId) return "it belongs to another machine";
  if (header.offers("sealed")) return "it is sealed";
  if (header.size !== NEWEST_HEADER || header.compatibleFlags !== COMPATIBLE.tailBootId)
    return "it is in the format of another version";
  if (!Number.isSafeInteger(header.number("tailSeqnum") * 2)) return "its sequence numbers are used up";
  if (ordered && header.number("tailRealtime") > clockMicroseconds(CLOCK_REALTIME)) return "it is from the future";
  return undefined;
}

/** Scattered small writes would splinter a file on btrfs. Other file systems refuse the flag. */
function avoidCopyOnWrite(file: Descriptor): void {
  try {
    setFileFlags(file, getFileFlags(file) | FS_NOCOW_FL);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
  }
}

/** After any failure the next call tries again, with a new file if need be. */
export class RotatingJournal implements Disposable {
  #writer: JournalWriter | undefined;
  readonly #format: FileFormat;

  /** `path` ends in ".journal". */
  constructor(
    readonly path: string,
    readonly options: RotatingOptions,
  ) {
    this.#format = options.format ?? formatFromEnvironment();
    this.#open();
  }

  /** Of the current file, as are the next two. */
  get entryCount(): number {
    return this.#writer?.entryCount ?? 0;
  }

  /** 0 without entries. */
  get headRealtime(): number {
    return this.#writer?.stated("headRealtime") ?? 0;
  }

  /** Whether `sync` has anything to do. */
  get isDirty(): boolean {
    return this.#writer?.state === "online";
  }

  /** Whether the file would fail verification with such an entry next. With `ordered` it is rotated first. */
  turnsMonotonicBack(stamp: Stamp): boolean {
    return this.#writer?.turnsMonotonicBack(stamp) ?? false;
  }

  /** A full disk is a SystemError, for which `isOutOfSpace` holds; nothing has changed then. */
  append(stamp: Stamp, groups: readonly Fields[]): void {
    let writer = this.#writer ?? this.#open();
    if (!writer.isPending && fstat(writer.file).links === 0) writer = this.#replace(undefined, "it was deleted");
    const reason = this.#reasonToRotate(writer, stamp);
    if (reason !== undefined) writer = this.#archive(writer, reason);
    try {
      if (writer.append(stamp, groups)) return;
      if (writer.entryCount > 0) writer = this.#archive(writer, "it is full");
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      writer = this.#replace(this.#setAside(), `it is damaged at byte ${error.offset}: ${error.reason}`);
    }
    if (!writer.append(stamp, groups))
      throw new Failure(
        `Cannot write to ${this.path}: an entry is larger than ${formatBytes(largestFile(this.#format))}`,
      );
  }

  flush(): void {
    this.#writer?.flush();
  }

  sync(): void {
    this.#writer?.sync();
  }

  /** Archives the file unless it is empty. */
  rotate(reason = "that was asked for"): void {
    const writer = this.#writer ?? this.#open();
    if (fstat(writer.file).links === 0) this.#replace(undefined, "it was deleted");
    else if (writer.entryCount > 0) this.#archive(writer, reason);
  }

  /** Leaves the file offline, so that it can be appended to later. */
  close(): void {
    try {
      unlessDamaged(() => this.#writer?.finish("offline"));
    } finally {
      this.#drop();
    }
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #reasonToRotate(writer: JournalWriter, stamp: Stamp): string | undefined {
    if (writer.entryCount === 0) return undefined;
    if (writer.isCrowded) return "a hash table is full";
    if (!this.options.ordered) return undefined;
    if (writer.turnsMonotonicBack(stamp)) return "the monotonic clock went back";
    return stamp.compare(writer.latest, REALTIME) < 0 ? "the clock went back" : undefined;
  }

  #drop(): void {
    this.#writer?.[Symbol.dispose]();
    this.#writer?.file.close();
    this.#writer = undefined;
  }

  /** Undefined if the file is gone, or the name is taken. */
  #renamed(ending: string): string | undefined {
    const path = this.path.replace(/(\.journal)?$/, ending);
    const present = ignoring([ENOENT], () => stat(this.path));
    // Another writer may have set ours aside, and have a file of its own under the name.
    if (present === undefined || (this.#writer && !isSameFile(present, fstat(this.#writer.file)))) return undefined;
    return ignoring([ENOENT, EEXIST], () => {
      rename(this.path, path, { flags: RENAME_NOREPLACE });
      return path;
    });
  }

  #setAside(): string | undefined {
    return this.#renamed(`@${hex16(clockMicroseconds(CLOCK_REALTIME))}-${randomId().slice(-16)}.journal~`);
  }

  #putAway(writer: JournalWriter, seqnumId: string): string | undefined {
    writer.flush();
    const head = `${hex16(writer.stated("headSeqnum"))}-${hex16(writer.stated("headRealtime"))}`;
    const path = this.#renamed(`@${seqnumId}-${head}.journal`) ?? this.#setAside();
    try {
      // One that somebody has truncated is past saving.
      unlessDamaged(() => writer.finish("archived"));
    } finally {
      this.#drop();
    }
    return path;
  }

  #archive(writer: JournalWriter, reason: string): JournalWriter {
    const path = this.#putAway(writer, this.options.sequence.id);
    this.options.onRotate?.({ path, reason, isSetAside: false });
    return this.#open();
  }

  #replace(path: string | undefined, reason: string): JournalWriter {
    this.#drop();
    this.options.onRotate?.({ path, reason, isSetAside: true });
    return this.#open();
  }

  #open(): JournalWriter {
    const file = ignoring([ENOENT], () => open(this.path, O_RDWR | O_NONBLOCK));
    if (file === undefined) return this.#create();
    let reason: string | undefined;
    try {
      if (fstat(file).type !== "file") throw new Failure(`Cannot write to ${this.path}: it is not a regular file`);
      // A writer that was killed at once has left nothing worth keeping.
      if (fstat(file).size === 0) unlink(this.path);
      else reason = this.#resume(file);
    } finally {
      if (this.#writer?.file !== file) file.close();
    }
    if (reason !== undefined) return this.#replace(this.#setAside(), reason);
    return this.#writer ?? this.#create();
  }

  /** Returns why the file is to be set aside, if so. */
  #resume(file: Descriptor): string | undefined {
    const { sequence, maxFileSize } = this.options;
    const bytes = Buffer.alloc(NEWEST_HEADER);
    let header: Header;
    try {
      header = new Header(bytes.subarray(0, readAt(file, bytes, 0)), this.path);
      const reason = unfitness(header, this.options);
      if (reason !== undefined) return reason;
      this.#writer = resumeWriter(file, { ...this.options, maxSize: maxFileSize, threshold: this.#format.threshold });
    } catch (error) {
      if (!(error instanceof Failure) || error instanceof SystemError) throw error;
      return error.message.replace(`Cannot read ${this.path}: `, "").replace(this.path, "it");
    }
    if (sequence.join(header.seqnumId, header.number("tailSeqnum"))) return undefined;
    const path = this.#putAway(this.#writer, header.seqnumId);
    this.options.onRotate?.({ path, reason: "it is numbered by another sequence", isSetAside: false });
    return undefined;
  }

  #create(): JournalWriter {
    const { mode = 0o640, maxFileSize, onCreate } = this.options;
    const maxSize = Math.min(maxFileSize, largestFile(this.#format));
    const dataBuckets = Math.max(FEWEST_BUCKETS, bucketsFor(maxSize / BYTES_PER_VALUE));
    const file = open(this.path, O_RDWR | O_CREAT | O_EXCL, { mode });
    try {
      avoidCopyOnWrite(file);
      onCreate?.(file);
      this.#writer = createWriter(file, { ...this.options, format: this.#format, maxSize, dataBuckets });
    } catch (error) {
      file.close();
      ignoring([ENOENT], () => unlink(this.path));
      throw error;
    }
    // What `sync` promises holds for the name too.
    using directory = open(parentPath(this.path), O_RDONLY | O_DIRECTORY);
    ignoring([EINVAL], () => sync(directory));
    return this.#writer;
  }
}
