// Looks keys up in hwdb.bin.

import { decodeBytes, decodeTerminated, encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR, O_RDONLY } from "../../native/libc/abi.ts";
import { matchesPattern } from "../../native/libc/fnmatch.ts";
import { fstat, ignoring, readAt } from "../../native/libc/mod.ts";
import { openInRoot, type Rooted } from "../fs/resolve.ts";
import { CHILD, HEADER, LARGEST_FILE, LONGEST_PATTERN, NODE, SIGNATURE, VALUE } from "../hwdb/format.ts";

export const HARDWARE_DATABASES = ["/etc/systemd/hwdb", "/etc/udev", "/usr/lib/systemd/hwdb", "/usr/lib/udev"].map(
  (at) => `${at}/hwdb.bin`,
);

interface Search {
  /** The bytes of the key, one to a character. */
  key: string;
  found: Map<string, { value: string; priority: number }>;
  visited: Set<number>;
}

const textOf = (bytes: string): string => decodeBytes(Buffer.from(bytes, "latin1"));

export class HardwareDatabase {
  constructor(
    private readonly bytes: Buffer,
    readonly path: string,
  ) {
    const isWhole = bytes.length >= HEADER.size && bytes.readBigUInt64LE(HEADER.fileSize) === BigInt(bytes.length);
    if (!isWhole || bytes.toString("latin1", 0, SIGNATURE.length) !== SIGNATURE) throw this.#damaged();
  }

  /** The properties of all patterns that `key` fits. Where several set one, the later file and line wins. */
  lookUp(key: string): Map<string, string> {
    const search: Search = { key: encodeBytes(key).toString("latin1"), found: new Map(), visited: new Set() };
    try {
      this.#descend(search);
    } catch (error) {
      throw error instanceof RangeError ? this.#damaged() : error;
    }
    return new Map(search.found.entries().map(([name, { value }]) => [name, value]));
  }

  /** Follows the key through literal characters, and tries every branch that starts with a wildcard. */
  #descend(search: Search): void {
    let rest = search.key;
    for (let node: number | undefined = this.#number(HEADER.root); node !== undefined; rest = rest.slice(1)) {
      const prefix = this.#prefix(node);
      const literal = prefix.replace(/[*?[].*/s, "");
      if (!rest.startsWith(literal)) return;
      rest = rest.slice(literal.length);
      if (literal !== prefix) {
        this.#tryPatterns(node, prefix.slice(literal.length), { search, rest });
        return;
      }
      const children = this.#children(node);
      for (const wildcard of "*?[") {
        const child = children.get(wildcard);
        if (child !== undefined) this.#tryPatterns(child, wildcard + this.#prefix(child), { search, rest });
      }
      if (rest === "") this.#collect(node, search);
      node = children.get(rest.slice(0, 1));
      // A wildcard in the key leads down a branch that was just tried, and finds the patterns that it spells.
      if (/^[*?[]/.test(rest)) search.visited.clear();
    }
  }

  #tryPatterns(node: number, pattern: string, position: { search: Search; rest: string }): void {
    const { search, rest } = position;
    if (pattern.length > LONGEST_PATTERN || search.visited.has(node)) throw this.#damaged();
    search.visited.add(node);
    for (const [next, child] of this.#children(node))
      this.#tryPatterns(child, pattern + next + this.#prefix(child), position);
    if (this.#number(node + NODE.valueCount) > 0 && matchesPattern(textOf(pattern), textOf(rest)))
      this.#collect(node, search);
  }

  #collect(node: number, { found }: Search): void {
    const size = this.#number(HEADER.valueSize);
    const first = this.#childAt(node, this.bytes.readUInt8(node + NODE.childCount));
    if (size <= VALUE.text) throw this.#damaged();
    for (let index = 0; index < this.#number(node + NODE.valueCount); index++) {
      const at = first + index * size;
      const name = decodeTerminated(this.bytes, this.#number(at));
      // Other first characters are reserved.
      if (!name.startsWith(" ")) continue;
      const priority =
        size < VALUE.sizeWithOrigin
          ? 0
          : this.bytes.readUInt16LE(at + VALUE.filePriority) * 2 ** 32 + this.bytes.readUInt32LE(at + VALUE.line);
      if (priority < (found.get(name.slice(1))?.priority ?? 0)) continue;
      found.set(name.slice(1), { value: decodeTerminated(this.bytes, this.#number(at + VALUE.text)), priority });
    }
  }

  #childAt(node: number, index: number): number {
    return node + this.#number(HEADER.nodeSize) + index * this.#number(HEADER.childSize);
  }

  #children(node: number): Map<string, number> {
    const children = new Map<string, number>();
    for (let index = 0; index < this.bytes.readUInt8(node + NODE.childCount); index++) {
      const at = this.#childAt(node, index);
      children.set(String.fromCharCode(this.bytes.readUInt8(at)), this.#number(at + CHILD.node));
    }
    return children;
  }

  #prefix(node: number): string {
    const start = this.#number(node);
    return start === 0 ? "" : this.bytes.toString("latin1", start, this.bytes.indexOf(0, start));
  }

  /** Every 64-bit number in the file is an offset, a size or a count, and so below its length. */
  #number(at: number): number {
    const value = this.bytes.readUInt32LE(at);
    if (value >= this.bytes.length || this.bytes.readUInt32LE(at + 4) !== 0) throw this.#damaged();
    return value;
  }

  #damaged(): Failure {
    return new Failure(`Cannot read ${this.path}: it is damaged; 'systemd-hwdb update' makes it anew`);
  }
}

/** Undefined if the system has none. */
export function openHardwareDatabase({ root }: Rooted = {}): HardwareDatabase | undefined {
  for (const path of HARDWARE_DATABASES) {
    using file = ignoring([ENOENT, ENOTDIR], () => openInRoot(path, O_RDONLY, { root }));
    if (file === undefined) continue;
    const { size } = fstat(file);
    if (size > LARGEST_FILE) throw new Failure(`Cannot read ${file.path}: it is larger than the limit, 256 MiB`);
    const bytes = Buffer.allocUnsafeSlow(size);
    return new HardwareDatabase(bytes.subarray(0, readAt(file, bytes, 0)), file.path);
  }
  return undefined;
}

let installed: HardwareDatabase | undefined;

/** The same for this system, read once. */
export function systemHardwareDatabase(): HardwareDatabase | undefined {
  installed ??= openHardwareDatabase();
  return installed;
}

/** The next lookup reads the file anew. */
export function forgetHardwareDatabase(): void {
  installed = undefined;
}
