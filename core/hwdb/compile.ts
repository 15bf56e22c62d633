// Makes hwdb.bin. The patterns are sorted, so each node of the trie is a stretch of them, and the trie is written
// without ever being built. The result depends on nothing but the sources and their paths.

import { encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ByteSink } from "../text/byte-sink.ts";
import { formatBytes } from "../text/size.ts";
import { CHILD, HEADER, LARGEST_FILE, NODE, SIGNATURE, VALUE } from "./format.ts";
import type { HardwareRecord, Property } from "./source.ts";

const FORMAT_VERSION = 257;
const MOST_FILES = 65535;

export interface Source {
  /** As seen from inside the root. */
  path: string;
  records: readonly HardwareRecord[];
}

/** A record's properties, for one of its patterns. */
interface Rule {
  pattern: string;
  properties: readonly Property[];
  /** Later files count for more. The first has 1. */
  priority: number;
  file: string;
}

const tooLarge = (): Failure =>
  new Failure(`Cannot compile the hardware database: it is larger than the limit, ${formatBytes(LARGEST_FILE)}`);

function rulesOf(sources: readonly Source[]): Rule[] {
  const rules: Rule[] = [];
  let values = 0;
  for (const [index, { path, records }] of sources.entries()) {
    const file = encodeBytes(path).toString("latin1");
    for (const { patterns, properties } of records) {
      values += patterns.length * properties.length;
      if (properties.length > 0)
        for (const pattern of patterns) rules.push({ pattern, properties, priority: index + 1, file });
    }
  }
  if (values * VALUE.sizeWithOrigin > LARGEST_FILE) throw tooLarge();
  // The sort is stable: of rules with one pattern, the strongest stays last.
  return rules.sort((a, b) => (a.pattern < b.pattern ? -1 : Number(a.pattern !== b.pattern)));
}

class TrieWriter {
  readonly nodes = new ByteSink(1024 * 1024);
  /** Each string's offset among the strings, in order. */
  readonly strings = new Map<string, number>([["", 0]]);
  stringsLength = 1;
  /** Where `nodes` holds such an offset, to be moved once the strings have their place. */
  readonly references: number[] = [];

  constructor(readonly rules: readonly Rule[]) {
    this.#add(HEADER.size);
  }

  /** Writes the node of the rules from `first` up to `end`, whose prefix starts at `from` and ends at `to`. */
  node(first: number, end: number, from: number, to: number): number {
    const { rules } = this;
    let ownEnd = first;
    while (ownEnd < end && (rules[ownEnd] as Rule).pattern.length === to) ownEnd++;
    const children: number[] = [];
    for (let start = ownEnd, next = start; start < end; start = next) {
      const { pattern } = rules[start] as Rule;
      const code = pattern.charCodeAt(to);
      while (next < end && (rules[next] as Rule).pattern.charCodeAt(to) === code) next++;
      const last = (rules[next - 1] as Rule).pattern;
      let shared = next - start === 1 ? pattern.length : to + 1;
      while (shared < pattern.length && pattern.charCodeAt(shared) === last.charCodeAt(shared)) shared++;
      children.push(code, this.node(start, next, to + 1, shared));
    }

    const at = this.#add(NODE.size + (children.length / 2) * CHILD.size);
    const { view } = this.nodes;
    this.#putString(at, rules[first]?.pattern.slice(from, to) ?? "");
    view.setUint8(at + NODE.childCount, children.length / 2);
    for (let index = 0, child = at + NODE.size; index < children.length; index += 2, child += CHILD.size) {
      view.setUint8(child, children[index] as number);
      view.setUint32(child + CHILD.node, children[index + 1] as number, true);
    }
    const count = this.#values(first, ownEnd);
    this.nodes.view.setUint32(at + NODE.valueCount, count, true);
    return at;
  }

  /** Writes the strongest value of each name, in the order of the names, and returns their number. */
  #values(first: number, end: number): number {
    if (first === end) return 0;
    const only = this.rules[first] as Rule;
    if (end - first === 1 && only.properties.length === 1) {
      this.#value(only.properties[0] as Property, only);
      return 1;
    }
    const byName = new Map<string, [Property, Rule]>();
    for (const rule of this.rules.slice(first, end))
      for (const property of rule.properties) byName.set(property.name, [property, rule]);
    for (const name of [...byName.keys()].sort()) this.#value(...(byName.get(name) as [Property, Rule]));
    return byName.size;
  }

  #value({ name, value, line }: Property, { file, priority }: Rule): void {
    const at = this.#add(VALUE.sizeWithOrigin);
    this.#putString(at, name);
    this.#putString(at + VALUE.text, value);
    this.#putString(at + VALUE.file, file);
    this.nodes.view.setUint32(at + VALUE.line, line, true);
    this.nodes.view.setUint16(at + VALUE.filePriority, priority, true);
  }

  /** Returns the offset of `size` zeros, a multiple of 4. */
  #add(size: number): number {
    const { nodes } = this;
    const start = nodes.length;
    nodes.reserve(size);
    for (nodes.length = start; nodes.length < start + size; nodes.length += 4) nodes.view.setInt32(nodes.length, 0);
    return start;
  }

  #putString(at: number, text: string): void {
    const offset = this.strings.getOrInsert(text, this.stringsLength);
    if (offset === this.stringsLength) this.stringsLength += text.length + 1;
    this.nodes.view.setUint32(at, offset, true);
    this.references.push(at);
  }
}

/** `sources` are in order, the weakest first. */
export function compileDatabase(sources: readonly Source[]): Buffer {
  if (sources.length > MOST_FILES)
    throw new Failure(`Cannot compile the hardware database: it has more files than the limit, ${MOST_FILES}`);
  const writer = new TrieWriter(rulesOf(sources));
  const root = writer.node(0, writer.rules.length, 0, 0);
  const { nodes, strings, stringsLength, references } = writer;
  const stringsStart = nodes.length;
  if (stringsStart + stringsLength > LARGEST_FILE) throw tooLarge();
  nodes.reserve(stringsLength);
  const { bytes, view } = nodes;
  for (const at of references) view.setUint32(at, view.getUint32(at, true) + stringsStart, true);
  nodes.length += bytes.write(`${[...strings.keys()].join("\0")}\0`, stringsStart, "latin1");

  bytes.write(SIGNATURE);
  const header = {
    version: FORMAT_VERSION,
    fileSize: nodes.length,
    headerSize: HEADER.size,
    nodeSize: NODE.size,
    childSize: CHILD.size,
    valueSize: VALUE.sizeWithOrigin,
    root,
    nodesLength: stringsStart - HEADER.size,
    stringsLength,
  };
  for (const [field, value] of Object.entries(header))
    view.setUint32(HEADER[field as keyof typeof header], value, true);
  return nodes.contents();
}
