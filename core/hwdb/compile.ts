// Makes hwdb.bin. The rules are sorted on the way down, so each node of the trie is a stretch of them, and the trie is
// written without ever being built. The result depends on nothing but the sources and their paths.

import { encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { formatBytes } from "../text/size.ts";
import { CHILD, HEADER, LARGEST_FILE, NODE, SIGNATURE, VALUE } from "./format.ts";
import {
  FILE,
  FIRST_PROPERTY,
  LINE,
  NAME_END,
  NAME_START,
  PATTERN_END,
  PATTERN_START,
  PROPERTIES_END,
  PROPERTY,
  type Records,
  RULE,
  VALUE_END,
} from "./source.ts";
import { StringPool } from "./strings.ts";

const FORMAT_VERSION = 257;
const MOST_FILES = 65535;

const refusal = (excess: string): Failure => new Failure(`Cannot compile the hardware database: it ${excess}`);
const tooLarge = (): Failure => refusal(`is larger than the limit, ${formatBytes(LARGEST_FILE)}`);

/** A pattern and a property make one value at most. */
function countValues({ rules }: Records): number {
  let count = 0;
  for (let rule = 0; rule < rules.length; rule += RULE)
    count += ((rules[rule + PROPERTIES_END] as number) - (rules[rule + FIRST_PROPERTY] as number)) / PROPERTY;
  return count;
}

class TrieWriter {
  /** Large enough for the header and the nodes, and blank. Offsets of strings count from their own start so far. */
  readonly view: DataView;
  length = HEADER.size;
  readonly strings: StringPool;
  /** Of rules with one pattern, the strongest stays last. */
  readonly #order: Int32Array;
  readonly #text: Buffer;
  readonly #paths: number[];
  /** For the nodes under way: a character and the node that it leads to. */
  readonly #children: number[] = [];

  constructor(readonly records: Records) {
    const [ruleCount, valueCount] = [records.rules.length / RULE, countValues(records)];
    if (valueCount * VALUE.sizeWithOrigin > LARGEST_FILE) throw tooLarge();
    // Each pattern adds a node, and may split another.
    const nodeCount = 2 * ruleCount + 1;
    const size = HEADER.size + nodeCount * (NODE.size + CHILD.size) + valueCount * VALUE.sizeWithOrigin;
    this.view = new DataView(new ArrayBuffer(size));
    this.strings = new StringPool(nodeCount + 2 * (records.properties.length / PROPERTY) + records.paths.length);
    this.#order = new Int32Array(ruleCount).map((_, index) => index * RULE);
    this.#text = records.text.contents();
    this.#paths = records.paths.map(encodeBytes).map((path) => this.strings.offsetOf(path, 0, path.length));
  }

  /** Writes the node of the rules from `first` up to `end`, whose prefix starts at `from` and ends at `to`. */
  node(first: number, end: number, from: number, to: number): number {
    const order = this.#order;
    const children = this.#children;
    const firstChild = children.length;
    this.#sort(first, end, to);
    let ownEnd = first;
    while (ownEnd < end && this.#byteOf(order[ownEnd] as number, to) === 0) ownEnd++;
    for (let start = ownEnd, next = start; start < end; start = next) {
      const byte = this.#byteOf(order[start] as number, to);
      while (next < end && this.#byteOf(order[next] as number, to) === byte) next++;
      const child = this.node(start, next, to + 1, this.#sharedLength(start, next, to + 1));
      children.push(byte, child);
    }

    const { view } = this;
    const at = this.length;
    const pattern = first < end ? (this.records.rules[(order[first] as number) + PATTERN_START] as number) : 0;
    view.setUint32(at, this.strings.offsetOf(this.#text, pattern + from, pattern + to), true);
    view.setUint8(at + NODE.childCount, (children.length - firstChild) / 2);
    this.length += NODE.size;
    for (let index = firstChild; index < children.length; index += 2, this.length += CHILD.size) {
      view.setUint8(this.length, children[index] as number);
      view.setUint32(this.length + CHILD.node, children[index + 1] as number, true);
    }
    while (children.length > firstChild) children.pop();
    if (ownEnd > first) view.setUint32(at + NODE.valueCount, this.#values(first, ownEnd), true);
    return at;
  }

  /** Once all nodes are written, makes the offsets of strings count from the start of the file. */
  placeStrings(): void {
    const { view, length } = this;
    const move = (at: number): void => view.setUint32(at, view.getUint32(at, true) + length, true);
    for (let at: number = HEADER.size; at < length; ) {
      const values = view.getUint32(at + NODE.valueCount, true);
      move(at);
      at += NODE.size + view.getUint8(at + NODE.childCount) * CHILD.size;
      for (let left = values; left > 0; left--, at += VALUE.sizeWithOrigin) {
        move(at);
        move(at + VALUE.text);
        move(at + VALUE.file);
      }
    }
  }

  /** 0 past the end of the pattern. */
  #byteOf(rule: number, depth: number): number {
    const { rules } = this.records;
    const at = (rules[rule + PATTERN_START] as number) + depth;
    return at < (rules[rule + PATTERN_END] as number) ? (this.#text[at] as number) : 0;
  }

  /** By the byte at `depth`. Most files are in order already. */
  #sort(first: number, end: number, depth: number): void {
    const order = this.#order;
    for (let index = first + 1; index < end; index++) {
      if (this.#byteOf(order[index - 1] as number, depth) <= this.#byteOf(order[index] as number, depth)) continue;
      this.#distribute(order.subarray(first, end), depth);
      return;
    }
  }

  #distribute(rules: Int32Array, depth: number): void {
    const places = new Int32Array(257);
    const unsorted = rules.slice();
    for (let index = 0; index < rules.length; index++)
      (places[this.#byteOf(unsorted[index] as number, depth) + 1] as number)++;
    for (let byte = 1; byte < places.length; byte++) (places[byte] as number) += places[byte - 1] as number;
    for (let index = 0; index < rules.length; index++) {
      const rule = unsorted[index] as number;
      rules[(places[this.#byteOf(rule, depth)] as number)++] = rule;
    }
  }

  /** How far the patterns agree, given that they do up to `known`. */
  #sharedLength(first: number, end: number, known: number): number {
    const order = this.#order;
    for (let depth = known; ; depth++) {
      const byte = this.#byteOf(order[first] as number, depth);
      if (byte === 0) return depth;
      for (let index = end - 1; index > first; index--)
        if (this.#byteOf(order[index] as number, depth) !== byte) return depth;
    }
  }

  /** Writes the strongest value of each name, in the order of the names, and returns their number. */
  #values(first: number, end: number): number {
    const { rules } = this.records;
    const rule = this.#order[first] as number;
    const only = rules[rule + FIRST_PROPERTY] as number;
    if (end - first > 1 || rules[rule + PROPERTIES_END] !== only + PROPERTY) return this.#mergedValues(first, end);
    this.#value(only);
    return 1;
  }

  #mergedValues(first: number, end: number): number {
    const { rules, properties } = this.records;
    const byName = new Map<string, number>();
    for (const rule of this.#order.subarray(first, end)) {
      for (
        let at = rules[rule + FIRST_PROPERTY] as number;
        at < (rules[rule + PROPERTIES_END] as number);
        at += PROPERTY
      )
        byName.set(this.#text.toString("latin1", properties[at + NAME_START], properties[at + NAME_END]), at);
    }
    for (const name of [...byName.keys()].sort()) this.#value(byName.get(name) as number);
    return byName.size;
  }

  #value(property: number): void {
    const { view, strings, length: at } = this;
    const { properties } = this.records;
    const equals = properties[property + NAME_END] as number;
    const file = properties[property + FILE] as number;
    view.setUint32(at, strings.offsetOf(this.#text, properties[property + NAME_START] as number, equals), true);
    const text = strings.offsetOf(this.#text, equals + 1, properties[property + VALUE_END] as number);
    view.setUint32(at + VALUE.text, text, true);
    view.setUint32(at + VALUE.file, this.#paths[file] as number, true);
    view.setUint32(at + VALUE.line, properties[property + LINE] as number, true);
    view.setUint16(at + VALUE.filePriority, file + 1, true);
    this.length += VALUE.sizeWithOrigin;
  }
}

/** The file, in two parts. */
export function compileDatabase(records: Records): Buffer[] {
  if (records.paths.length > MOST_FILES) throw refusal(`has more files than the limit, ${MOST_FILES}`);
  const writer = new TrieWriter(records);
  const root = writer.node(0, records.rules.length / RULE, 0, 0);
  const [nodes, strings] = [Buffer.from(writer.view.buffer, 0, writer.length), writer.strings.sink.contents()];
  if (nodes.length + strings.length > LARGEST_FILE) throw tooLarge();
  writer.placeStrings();

  nodes.write(SIGNATURE);
  const header = {
    version: FORMAT_VERSION,
    fileSize: nodes.length + strings.length,
    headerSize: HEADER.size,
    nodeSize: NODE.size,
    childSize: CHILD.size,
    valueSize: VALUE.sizeWithOrigin,
    root,
    nodesLength: nodes.length - HEADER.size,
    stringsLength: strings.length,
  };
  for (const [field, value] of Object.entries(header)) nodes.writeUInt32LE(value, HEADER[field as keyof typeof header]);
  return [nodes, strings];
}
