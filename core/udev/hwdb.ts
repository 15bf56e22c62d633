// Looks keys up in hwdb.bin.

import { decodeBytes, encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR, O_RDONLY } from "../../native/libc/abi.ts";
import { matchesPattern } from "../../native/libc/fnmatch.ts";
import { type Descriptor, duplicate, fstat, ignoring, readAt } from "../../native/libc/mod.ts";
import { openInRoot, type Rooted } from "../fs/resolve.ts";
import { CHILD, HEADER, LARGEST_FILE, LONGEST_PATTERN, NODE, SIGNATURE, VALUE } from "../hwdb/format.ts";
import { remembering } from "../text/remembered.ts";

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

interface Node {
  at: number;
  prefix: string;
  /** The prefix up to its first wildcard. */
  literal: string;
  /** The character that leads to each child. */
  letters: string;
  valueCount: number;
}

/** How much of a pattern is known to fit: the pieces between its stars must come in order. */
interface Fit {
  /** Where the unfinished piece starts in the pattern; -1 after a bracket or a backslash, which only fnmatch(3) judges. */
  piece: number;
  /** Where the finished ones end in the text. */
  end: number;
}

const PIECE_END = /[*?[\\]|$/g;

/** Undefined only if no pattern that starts with `start` can fit `text`. */
function extendFit({ piece, end }: Fit, start: string, text: string): Fit | undefined {
  while (piece >= 0) {
    PIECE_END.lastIndex = piece;
    const stop = (PIECE_END.exec(start) as RegExpExecArray).index;
    const found = text.indexOf(start.slice(piece, stop), end);
    if (found < 0) return undefined;
    if (stop === start.length) break;
    end = found + stop - piece;
    piece = start[stop] === "*" || start[stop] === "?" ? stop + 1 : -1;
  }
  return { piece, end };
}

const WILDCARDS = ["*", "?", "["];
const NO_FIT: Fit = { piece: 0, end: 0 };
const MOST_NODES_KEPT = 4096;
const BLOCK_BITS = 12;

export class HardwareDatabase implements Disposable {
  readonly #isBlockRead: Uint8Array;
  readonly #nodes = new Map<number, Node>();
  readonly #nodeSize: number;
  readonly #childSize: number;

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
    this.#nodeSize = this.#number(HEADER.nodeSize);
    this.#childSize = this.#number(HEADER.childSize);
  }

  /** The properties of all patterns that `key` fits. Where several set one, the later file and line wins. */
  lookUp(key: string): Map<string, string> {
    const search: Search = { key: encodeBytes(key).toString("latin1"), found: new Map(), visited: new Set() };
    try {
      this.#descend(search);
    } catch (error) {
      throw error instanceof RangeError ? this.#damaged() : error;
    }
    const properties = new Map<string, string>();
    search.found.forEach(({ value }, name) => void properties.set(name, value));
    return properties;
  }

  /** The same for udevd, where many devices have one key. */
  readonly recall = remembering((key): ReadonlyMap<string, string> => this.lookUp(key));

  /** Follows the key through literal characters, and tries every branch that starts with a wildcard. */
  #descend(search: Search): void {
    let rest = search.key;
    for (let node: Node | undefined = this.#node(this.#number(HEADER.root)); node !== undefined; rest = rest.slice(1)) {
      const { prefix, literal } = node;
      if (!rest.startsWith(literal)) return;
      rest = rest.slice(literal.length);
      if (literal !== prefix) {
        this.#tryPatterns(node, prefix.slice(literal.length), NO_FIT, { search, rest });
        return;
      }
      for (const wildcard of WILDCARDS) {
        const child = this.#child(node, node.letters.indexOf(wildcard));
        if (child !== undefined) this.#tryPatterns(child, wildcard + child.prefix, NO_FIT, { search, rest });
      }
      if (rest === "") this.#collect(node, search);
      node = rest === "" ? undefined : this.#child(node, node.letters.indexOf(rest[0] as string));
      // A wildcard in the key leads down a branch that was just tried, and finds the patterns that it spells.
      if (WILDCARDS.includes(rest[0] as string)) search.visited.clear();
    }
  }

  #tryPatterns(node: Node, pattern: string, known: Fit, position: { search: Search; rest: string }): void {
    const { search, rest } = position;
    if (pattern.length > LONGEST_PATTERN || search.visited.has(node.at)) throw this.#damaged();
    search.visited.add(node.at);
    const fit = extendFit(known, pattern, rest);
    if (fit === undefined) return;
    const piece = fit.piece < 0 ? undefined : pattern.slice(fit.piece);
    for (let index = 0; index < node.letters.length; index++) {
      const letter = node.letters[index] as string;
      // Most children are ruled out by their letter, without being read.
      if (piece !== undefined && !"*?[\\".includes(letter) && !rest.includes(piece + letter, fit.end)) continue;
      const child = this.#child(node, index) as Node;
      this.#tryPatterns(child, pattern + letter + child.prefix, fit, position);
    }
    if (node.valueCount > 0 && matchesPattern(textOf(pattern), textOf(rest))) this.#collect(node, search);
  }

  #collect(node: Node, { found }: Search): void {
    const size = this.#number(HEADER.valueSize);
    const first = this.#childAt(node.at, node.letters.length);
    if (size <= VALUE.text) throw this.#damaged();
    for (let index = 0; index < node.valueCount; index++) {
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
    return node + this.#nodeSize + index * this.#childSize;
  }

  /** Undefined for the index -1. */
  #child({ at }: Node, index: number): Node | undefined {
    return index < 0 ? undefined : this.#node(this.#number(this.#childAt(at, index) + CHILD.node));
  }

  #node(at: number): Node {
    const known = this.#nodes.get(at);
    if (known !== undefined) return known;
    const { bytes } = this;
    const start = this.#number(at);
    const prefix = start === 0 ? "" : bytes.toString("latin1", start, this.#endOf(start));
    const valueCount = this.#number(at + NODE.valueCount);
    const count = bytes.readUInt8(at + NODE.childCount);
    if (this.#childAt(at, count) > bytes.length) throw this.#damaged();
    this.#fetch(at, this.#childAt(at, count) - at);
    let letters = "";
    for (let index = 0; index < count; index++)
      letters += String.fromCharCode(bytes[this.#childAt(at, index)] as number);
    const node = { at, prefix, literal: prefix.replace(/[*?[].*/s, ""), letters, valueCount };
    if (this.#nodes.size === MOST_NODES_KEPT) this.#nodes.clear();
    this.#nodes.set(at, node);
    return node;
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
