// Puts a kernel's files on $BOOT so that a kill or a full disk at any point leaves what was there bootable.

import { Failure } from "../../native/failure.ts";
import { O_DIRECTORY, O_PATH, O_RDONLY } from "../../native/libc/abi.ts";
import { fileSystemStatus, fstat, open, sync } from "../../native/libc/mod.ts";
import { isUnfinished, lockPartition, type Reporter, removeFile } from "../boot/changes.ts";
import { fullPath, namesIn, openFile, statusOf } from "../boot/files.ts";
import type { Partition } from "../boot/partitions.ts";
import { baseName, parentPath } from "../fs/path.ts";
import { resolvePath } from "../fs/resolve.ts";
import { writeFileAtomically } from "../fs/write.ts";
import { type Content, chunksOf, roundUp, sizeOf, wholeFile, writeContent } from "../pe/content.ts";
import { formatBytes } from "../text/size.ts";
import type { Job } from "./job.ts";

/** The largest cluster of FAT: what a file, or a directory that is made for it, may take beyond its size. */
const LARGEST_CLUSTER = 64 * 1024;

export interface NewFile {
  /** From the top of $BOOT. */
  path: string;
  content: Content;
}

export const bootOf = ({ bootRoot }: Job): Partition => ({ role: "xbootldr", path: bootRoot });

/** The content of a regular file, which stays open as long as `files`. */
export function sourceContent(path: string, files: DisposableStack): Content {
  const file = files.use(open(path, O_RDONLY));
  if (fstat(file).type !== "file") throw new Failure(`Cannot install ${path}: it is not a regular file`);
  return wholeFile(file);
}

function isThereAlready(boot: Partition, { path, content }: NewFile): boolean {
  const status = statusOf(boot, path);
  if (status?.type !== "file" || status.size !== sizeOf(content)) return false;
  using file = openFile(boot, path);
  const present = chunksOf(wholeFile(file));
  return chunksOf(content).every((chunk) => chunk.equals(present.next().value));
}

function checkRoom(boot: Partition, files: readonly NewFile[]): void {
  using top = open(boot.path, O_PATH | O_DIRECTORY);
  const { availableBytes } = fileSystemStatus(top);
  const needed = files.reduce((total, { content }) => total + roundUp(sizeOf(content), LARGEST_CLUSTER), 0);
  if (needed <= availableBytes) return;
  throw new Failure(
    `Cannot install in ${boot.path}: ${formatBytes(needed)} is needed and ${formatBytes(availableBytes)} is free; nothing was changed, so remove an old kernel and try again`,
  );
}

/** Each file is whole and synced before any gets its name, and the first gets its name last. */
function writeTogether(boot: Partition, [first, ...rest]: readonly NewFile[]): void {
  if (first === undefined) return;
  using parent = resolvePath(parentPath(first.path), { root: boot.path, createDirectories: 0o755 });
  writeFileAtomically(
    baseName(first.path),
    (file) => {
      writeContent(file, first.content, { isKept: true });
      sync(file);
      writeTogether(boot, rest);
    },
    { at: parent.file, mode: 0o644 },
  );
}

/** The paths of an entry's file, with any count of tries and with none. `stem` and `suffix` surround the count. */
export function countedFiles(boot: Partition, { stem, suffix }: { stem: string; suffix: string }): string[] {
  const pattern = new RegExp(`^${RegExp.escape(baseName(stem))}(\\+\\d+(-\\d+)?)?${RegExp.escape(suffix)}$`);
  return namesIn(boot, parentPath(stem)).flatMap((name) => (pattern.test(name) ? `${parentPath(stem)}/${name}` : []));
}

export function removeFiles(boot: Partition, paths: readonly string[], report: Reporter): void {
  for (const path of paths) if (removeFile(boot, path)) report.info(`Removed ${fullPath(boot, path)}`);
}

/** `entry` is what the boot loader lists, and `parts` are the files that it names. Then `replaced` goes. */
export function placeEntry(
  job: Job,
  { entry, parts, replaced }: { entry: NewFile; parts: NewFile[]; replaced: string[] },
): void {
  const boot = bootOf(job);
  resolvePath(boot.path, { createDirectories: 0o755 }).file.close();
  using _ = lockPartition(boot);
  const all = [entry, ...parts];
  for (const directory of new Set(all.map(({ path }) => parentPath(path)))) {
    for (const name of namesIn(boot, directory).filter(isUnfinished)) removeFile(boot, `${directory}/${name}`);
  }
  const changed = all.filter((file) => !isThereAlready(boot, file));
  checkRoom(boot, changed);
  writeTogether(boot, changed);
  for (const { path } of changed) job.report.info(`Wrote ${fullPath(boot, path)}`);
  removeFiles(
    boot,
    replaced.filter((path) => path !== entry.path),
    job.report,
  );
}
