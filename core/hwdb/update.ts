import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR, O_NONBLOCK, O_RDONLY } from "../../native/libc/abi.ts";
import { type Descriptor, fstat, ignoring, unlink, writeAll } from "../../native/libc/mod.ts";
import { setUmask } from "../../native/libc/permissions.ts";
import { listDropIns } from "../fs/drop-ins.ts";
import { joinPath } from "../fs/path.ts";
import { readToEnd } from "../fs/read.ts";
import { openInRoot, type Rooted, resolvePath } from "../fs/resolve.ts";
import { writeFileAtomically } from "../fs/write.ts";
import { compileDatabase } from "./compile.ts";
import { Records } from "./source.ts";

const SOURCE_DIRECTORIES = ["/etc/udev/hwdb.d", "/usr/lib/udev/hwdb.d"];
const NAME = "hwdb.bin";

export interface UpdateOptions extends Rooted {
  /** Writes to /usr/lib/udev, not /etc/udev. */
  inUsr?: boolean;
  /** Told of each line or file that is left out, with its origin. */
  onFault(message: string): void;
  /** Told of what is used, but may not be meant. */
  onDoubt(message: string): void;
}

export interface Update {
  path: string;
  /** Without source files, there is no database. */
  outcome: "written" | "removed" | "absent";
}

function readSource(path: string, records: Records, { root, onFault, onDoubt }: UpdateOptions): void {
  const shown = joinPath(root ?? "", path);
  try {
    using file = openInRoot(path, O_RDONLY | O_NONBLOCK, { root });
    if (fstat(file).type !== "file") throw new Failure(`Cannot read ${shown}: it is not a regular file`);
    const { faults, foreignLine } = records.add(readToEnd(file), { path, shown });
    for (const { line, reason } of faults) onFault(`${shown}:${line}: ${reason}`);
    if (foreignLine !== undefined)
      onDoubt(`${shown}:${foreignLine}: the line is not UTF-8; its bytes are kept as they are`);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    onFault(error.message);
  }
}

function removeDatabase(directory: string, { root }: Rooted): boolean {
  using parent = ignoring([ENOENT, ENOTDIR], () => resolvePath(directory, { root }));
  return parent !== undefined && ignoring([ENOENT], () => unlink(NAME, { at: parent.file }) ?? true) === true;
}

export function updateDatabase(options: UpdateOptions): Update {
  const { root, inUsr } = options;
  const directory = inUsr ? "/usr/lib/udev" : "/etc/udev";
  const path = joinPath(root ?? "", directory, NAME);
  const files = listDropIns(SOURCE_DIRECTORIES, ".hwdb", { root });
  if (files.length === 0) return { path, outcome: removeDatabase(directory, { root }) ? "removed" : "absent" };

  const records = new Records();
  for (const file of files) if (!file.isMask) readSource(file.path, records, options);
  const parts = compileDatabase(records);
  const fill = (file: Descriptor): void => {
    for (const part of parts) writeAll(file, part);
  };
  // Every user's programs read it, whatever the caller's umask.
  const mask = setUmask(0o022);
  try {
    using parent = resolvePath(directory, { root, createDirectories: 0o755 });
    writeFileAtomically(NAME, fill, { at: parent.file, mode: 0o444 });
  } finally {
    setUmask(mask);
  }
  return { path, outcome: "written" };
}
