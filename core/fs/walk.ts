// A tree in the order of its names' bytes, without following links.

import { compareBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { O_DIRECTORY, O_NOFOLLOW, O_RDONLY } from "../../native/libc/abi.ts";
import { type Descriptor, type DirectoryEntry, listDirectory, open, readEntries, stat } from "../../native/libc/mod.ts";
import { hasStackRoom, SMALL_STACK } from "./stack-room.ts";

/** A damaged file system can hold a directory inside itself. */
const DEEPEST = 2048;

export function checkTreeDepth(depth: number, directory: Descriptor): void {
  if (depth > DEEPEST)
    throw new Failure(`Cannot enter ${directory.path.slice(0, 200)}...: it lies more than ${DEEPEST} levels deep`);
  if (!hasStackRoom(depth)) throw new Failure(`Cannot enter ${directory.path.slice(0, 200)}...: ${SMALL_STACK}`);
}

const byName = (a: DirectoryEntry, b: DirectoryEntry): number => compareBytes(a.name, b.name);

export function sortedNames(directory: Descriptor): string[] {
  return listDirectory(".", { at: directory })
    .sort(byName)
    .map(({ name }) => name);
}

export interface Visit {
  /** The open directory that has it. */
  at: Descriptor;
  name: string;
  /** From the top to `at`: empty, or with a slash at its end. */
  prefix: string;
  isDirectory: boolean;
}

export interface Visitor {
  visit(entry: Visit): void;
  /** Hears of what cannot be read or visited; the walk goes on. */
  onFailure(error: Failure): void;
}

function walkBelow(at: Descriptor, visitor: Visitor, { prefix, depth }: { prefix: string; depth: number }): void {
  checkTreeDepth(depth, at);
  for (const { name, type } of readEntries(at).sort(byName)) {
    try {
      const isDirectory = (type ?? stat(name, { at, follow: false }).type) === "directory";
      visitor.visit({ at, name, prefix, isDirectory });
      if (!isDirectory) continue;
      using directory = open(name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW, { at });
      walkBelow(directory, visitor, { prefix: `${prefix}${name}/`, depth: depth + 1 });
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      visitor.onFailure(error);
    }
  }
}

/** Visits all below `top`, which is open for reading; each directory before its contents. */
export function walkTree(top: Descriptor, visitor: Visitor): void {
  walkBelow(top, visitor, { prefix: "", depth: 0 });
}
