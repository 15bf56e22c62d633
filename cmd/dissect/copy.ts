// --copy-from and --copy-to. Neither replaces what exists.

import { copyAttributes, createLike, createWith, type Destination, TreeCopier } from "../../core/fs/copy.ts";
import { absolutePath, baseName, parentPath } from "../../core/fs/path.ts";
import { resolvePath, type Step } from "../../core/fs/resolve.ts";
import { Failure } from "../../native/failure.ts";
import { EEXIST, ENOENT, ENOTDIR, O_DIRECTORY, O_NOFOLLOW, O_PATH, O_RDONLY } from "../../native/libc/abi.ts";
import * as libc from "../../native/libc/mod.ts";
import { log } from "../shared/output/log.ts";
import { print } from "../shared/output/stdout.ts";
import { inTree } from "./enter.ts";
import type { Settings } from "./settings.ts";

const STANDARD_STREAM = "-";

function copyTree(work: (copier: TreeCopier) => void): number {
  let status = 0;
  using copier = new TreeCopier((error) => {
    log.error(error.message);
    status = 1;
  });
  work(copier);
  return status;
}

/** A single file belongs to whoever copies it, and has arrived even where its mode or times cannot be kept. */
function copy(source: Step, destination: Destination): number {
  const { file, status } = source;
  if (status.type === "directory") return copyTree((copier) => copier.copy(source, destination));
  if (status.type !== "file")
    throw new Failure(`Cannot copy ${file.path}: it is neither a regular file nor a directory`);
  using created = createLike(source, destination);
  try {
    copyAttributes(source, created);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    log.warn(error.message);
  }
  return 0;
}

function printFile(source: Step): number {
  using file = libc.reopen(source.file, O_RDONLY);
  const chunk = Buffer.allocUnsafe(128 * 1024);
  for (let count = libc.read(file, chunk); count > 0; count = libc.read(file, chunk)) print(chunk.subarray(0, count));
  return 0;
}

export function copyFrom(settings: Settings, image: string, path: string, target = STANDARD_STREAM): Promise<number> {
  return inTree(settings, { path: image, writes: false }, (root) => {
    using source = resolvePath(path, { root });
    if (target === STANDARD_STREAM) return printFile(source);
    const whole = absolutePath(target);
    using at = libc.open(parentPath(whole), O_PATH | O_DIRECTORY);
    const name = baseName(whole);
    const openExisting = (): libc.Descriptor => libc.open(whole, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
    using existing = source.status.type === "directory" ? libc.ignoring([ENOENT, ENOTDIR], openExisting) : undefined;
    if (existing === undefined) return copy(source, { at, name });
    if (libc.readEntries(existing).length > 0) throw new libc.SystemError(EEXIST, "copy into the non-empty", whole);
    return copyTree((copier) => copier.fill(source.file, existing));
  });
}

export function copyTo(settings: Settings, image: string, ...operands: string[]): Promise<number> {
  const [path = "", from = STANDARD_STREAM] = operands.toReversed();
  const name = baseName(`/${path}`);
  if (["", "/", ".", ".."].includes(name))
    throw new Failure(`Cannot copy to '${path}': it must end in a name that is new`);
  return inTree(settings, { path: image, writes: true }, (root) => {
    using parent = resolvePath(parentPath(`/${path}`), { root });
    const destination = { at: parent.file, name };
    using file = from === STANDARD_STREAM ? undefined : libc.open(from, O_PATH);
    const source = file && { file, status: libc.fstat(file) };
    if (source?.status.type !== "directory" && path.endsWith("/"))
      throw new Failure(`Cannot copy a file to ${path}: that names a directory`);
    if (source !== undefined) return copy(source, destination);
    createWith(libc.STDIN, { ...destination, mode: 0o644 }).close();
    return 0;
  });
}
