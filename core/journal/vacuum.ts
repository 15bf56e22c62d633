// Removes old journal files. A file's name tells whether journald has finished with it.

import { compareBytes } from "../../native/bytes.ts";
import { ENOENT, O_DIRECTORY, O_NOFOLLOW, O_NONBLOCK, O_RDONLY } from "../../native/libc/abi.ts";
import {
  type Descriptor,
  type FileStatus,
  hasErrno,
  ignoring,
  open,
  readAt,
  readEntries,
  SystemError,
  stat,
  unlink,
} from "../../native/libc/mod.ts";
import { SECOND } from "../time/span.ts";
import { HEADER, NEWEST_HEADER } from "./file/format.ts";

const ARCHIVED = /@(?<seqnumId>[\da-f]{32})-(?<seqnum>[\da-f]{16})-(?<time>[\da-f]{16})\.journal$/i;
const SET_ASIDE = /@(?<time>[\da-f]{16})-[\da-f]{16}\.journal~$/i;

/** 0 sets no limit. */
export interface VacuumLimits {
  bytes: number;
  files: number;
  /** Files that began before this time go. */
  before: number;
}

export interface Removal {
  name: string;
  bytes: number;
  problem: SystemError | undefined;
}

interface Candidate {
  name: string;
  bytes: number;
  time: number;
  seqnumId: string;
  /** In hex, at full width. */
  seqnum: string;
}

/** A clock that was ahead when the file was named must not protect it for ever. */
function earliestTime(named: number, status: FileStatus): number {
  const times = [status.changed, status.accessed, status.modified, status.born].map((time) =>
    time ? time.seconds * SECOND + Math.floor(time.nanoseconds / 1000) : 0,
  );
  return Math.min(named, ...times.filter((time) => time > 0));
}

function hasNoEntries(name: string, at: Descriptor): boolean {
  using file = open(name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, { at });
  const header = Buffer.alloc(NEWEST_HEADER);
  return readAt(file, header, 0) < header.length || header.readBigUInt64LE(HEADER.entryCount) === 0n;
}

function oldestFirst(a: Candidate, b: Candidate): number {
  if (a.seqnumId !== "" && a.seqnumId === b.seqnumId) return compareBytes(a.seqnum, b.seqnum);
  const bySequence = a.seqnumId === "" || b.seqnumId === "" ? 0 : compareBytes(a.seqnumId, b.seqnumId);
  return a.time - b.time || bySequence || compareBytes(a.name, b.name);
}

function remove({ name, bytes }: Candidate, at: Descriptor): Removal {
  try {
    unlink(name, { at });
    return { name, bytes, problem: undefined };
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    return { name, bytes, problem: hasErrno(error, ENOENT) ? undefined : error };
  }
}

/** Active files count towards the limits, and are never removed. Archived files without entries always are. */
export function* vacuumDirectory(path: string, limits: VacuumLimits): Generator<Removal> {
  if (limits.bytes === 0 && limits.files === 0 && limits.before === 0) return;
  using directory = open(path, O_RDONLY | O_DIRECTORY);
  const candidates: Candidate[] = [];
  const left = { files: 0, bytes: 0 };
  for (const { name } of readEntries(directory).filter((entry) => /\.journal~?$/.test(entry.name))) {
    const status = ignoring([ENOENT], () => stat(name, { at: directory, follow: false }));
    if (status?.type !== "file") continue;
    const { time, seqnumId = "", seqnum = "" } = (ARCHIVED.exec(name) ?? SET_ASIDE.exec(name))?.groups ?? {};
    if (time !== undefined) {
      const candidate = {
        name,
        bytes: status.allocated,
        time: earliestTime(Number.parseInt(time, 16), status),
        seqnumId,
        seqnum,
      };
      if (ignoring([ENOENT], () => hasNoEntries(name, directory)) !== false) {
        yield remove(candidate, directory);
        continue;
      }
      candidates.push(candidate);
    }
    left.files++;
    left.bytes += status.allocated;
  }

  for (const candidate of candidates.sort(oldestFirst)) {
    const isOver = (limit: "files" | "bytes"): boolean => limits[limit] > 0 && left[limit] > limits[limit];
    if (candidate.time >= limits.before && !isOver("files") && !isOver("bytes")) return;
    const removal = remove(candidate, directory);
    left.files--;
    if (removal.problem === undefined) left.bytes -= candidate.bytes;
    yield removal;
  }
}
