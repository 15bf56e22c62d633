// Looks keys up in hwdb.bin.

import { decodeBytes, encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR, O_RDONLY } from "../../native/libc/abi.ts";
import { matchesPattern } from "../../native/libc/fnmatch.ts";
import { type Descriptor, duplicate, fstat, ignoring, readAt } from "../../native/libc/mod.ts";
import { openInRoot, type Rooted } from "../fs/resolve.ts";
import { CHILD, HEADER, LARGEST_FILE, LONGEST_PATTERN, NODE, SIGNATURE, VALUE } from "../hwdb/format.ts";
import { remembering } from "./remembered.ts";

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

/** False only if no pattern that starts with `start` can fit `text`: its pieces between stars must come in order. */
function mayFit(start: string, text: string): boolean {
  let at = 0;
  for (const piece of start.replace(/[[\\].*/s, "").split(/[*?]/)) {
    at = text.indexOf(piece, at);
    if (at < 0) return false;
    at += piece.length;
  }
  return true;
}

const BLOCK_BITS = 12;

export class HardwareDatabase implements Disposable {
  readonly #isBlockRead: Uint8Array;

  /** With `file`, `bytes` starts out empty, and takes memory only for the blocks that lookups need. */
  constructor(
    private readonly bytes: Buffer,
    readonly path: string,
    private readonly file?: Descriptor,
  ) {
    this.#isBlockRead = new Uint8Array((bytes.length >> BLOCK_BITS) + 1).fill(file === undefined ? 1 : 0);
    this.#fetch(0, HEADER.size);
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

  /** The same for udevd, where many devices have one key. */
  readonly recall = remembering((key): ReadonlyMap<string, string> => this.lookUp(key));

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
      for (const wildcard of "*?[") {
        const child = this.#child(node, wildcard);
        if (child !== undefined) this.#tryPatterns(child, wildcard + this.#prefix(child), { search, rest });
      }
      if (rest === "") this.#collect(node, search);
      node = this.#child(node, rest);
      // A wildcard in the key leads down a branch that was just tried, and finds the patterns that it spells.
      if (/^[*?[]/.test(rest)) search.visited.clear();
    }
  }

  #tryPatterns(node: number, pattern: string, position: { search: Search; rest: string }): void {
    const { search, rest } = position;
    if (pattern.length > LONGEST_PATTERN || search.visited.has(node)) throw this.#damaged();
    search.visited.add(node);
    if (!mayFit(pattern, rest)) return;
    for (let index = 0, count = this.#childCount(node); index < count; index++) {
      const at = this.#childAt(node, index);
      const child = this.#number(at + CHILD.node);
      this.#tryPatterns(child, pattern + String.fromCharCode(this.bytes.readUInt8(at)) + this.#prefix(child), position);
    }
    if (this.#number(node + NODE.valueCount) > 0 && matchesPattern(textOf(pattern), textOf(rest)))
      this.#collect(node, search);
  }

  #collect(node: number, { found }: Search): void {
    const size = this.#number(HEADER.valueSize);
    const first = this.#childAt(node, this.#childCount(node));
    if (size <= VALUE.text) throw this.#damaged();
    for (let index = 0; index < this.#number(node + NODE.valueCount); index++) {
      const at = first + index * size;
      this.#fetch(at, VALUE.sizeWithOrigin);
      const name = this.#text(this.#number(at));
      // Other first characters are reserved.
      if (!name.startsWith(" ")) continue;
      const priority =
        size < VALUE.sizeWithOrigin
          ? 0
          : this.bytes.readUInt16LE(at + VALUE.filePriority) * 2 ** 32 + this.bytes.readUInt32LE(at + VALUE.line);
      if (priority < (found.get(name.slice(1))?.priority ?? 0)) continue;
      found.set(name.slice(1), { value: this.#text(this.#number(at + VALUE.text)), priority });
    }
  }

  #childAt(node: number, index: number): number {
    return node + this.#number(HEADER.nodeSize) + index * this.#number(HEADER.childSize);
  }

  /** Also fetches the children. */
  #childCount(node: number): number {
    this.#fetch(node, NODE.size);
    const count = this.bytes.readUInt8(node + NODE.childCount);
    this.#fetch(node, Math.min(this.#childAt(node, count), this.bytes.length) - node);
    return count;
  }

  /** The one that the first character of `text` leads to. */
  #child(node: number, text: string): number | undefined {
    const [count, size, wanted] = [this.#childCount(node), this.#number(HEADER.childSize), text.charCodeAt(0)];
    for (let index = 0, at = this.#childAt(node, 0); index < count; index++, at += size) {
      if (this.bytes[at] === wanted) return this.#number(at + CHILD.node);
    }
    return undefined;
  }

  #prefix(node: number): string {
    const start = this.#number(node);
    return start === 0 ? "" : this.bytes.toString("latin1", start, this.#endOf(start));
  }

  #text(start: number): string {
    return decodeBytes(this.bytes, start, this.#endOf(start));
  }

  #endOf(start: number): number {
    let end = start;
    for (; end < this.bytes.length; end++) {
      if (this.#isBlockRead[end >> BLOCK_BITS] === 0) this.#fetch(end, 1);
      if (this.bytes[end] === 0) break;
    }
    return end;
  }

  #fetch(at: number, length: number): void {
    for (let block = at >> BLOCK_BITS; block <= (at + length - 1) >> BLOCK_BITS; block++) {
      if (this.#isBlockRead[block] !== 0 || this.file === undefined) continue;
      const part = this.bytes.subarray(block << BLOCK_BITS, (block + 1) << BLOCK_BITS);
      if (readAt(this.file, part, block << BLOCK_BITS) < part.length) throw this.#damaged();
      this.#isBlockRead[block] = 1;
    }
  }

  [Symbol.dispose](): void {
    this.file?.close();
  }

  /** Every 64-bit number in the file is an offset, a size or a count, and so below its length. */
  #number(at: number): number {
    this.#fetch(at, 8);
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
    using onFailure = new DisposableStack();
    const database = new HardwareDatabase(Buffer.allocUnsafeSlow(size), file.path, onFailure.use(duplicate(file)));
    onFailure.move();
    return database;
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
  installed?.[Symbol.dispose]();
  installed = undefined;
}
