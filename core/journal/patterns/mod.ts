// The kinds of message in a selection, in bounded memory.

import { compareBytes, decodeBytes } from "../../../native/bytes.ts";
import type { Entry } from "../file/entry.ts";
import { FieldCache, UNWANTED } from "../file/fields/field-cache.ts";
import type { Selection } from "../query/selection.ts";
import { INFO, parsePriority } from "../render/options.ts";
import { generalize } from "./generalize.ts";
import { shapeOf } from "./shape.ts";
import { Templates } from "./templates.ts";

export const MOST_PATTERNS = 10_000;
/** Of all patterns together, in characters. */
const MOST_TEXT = 2 * 1024 * 1024;
const LONGEST_EXAMPLE = 1024;
const LONGEST_IDENTIFIER = 64;
const MOST_IDENTIFIERS = 64;

const ROLES = ["MESSAGE", "PRIORITY", "SYSLOG_IDENTIFIER", "_COMM"];
const [MESSAGE, PRIORITY, IDENTIFIER, COMMAND] = [0, 1, 2, 3];

export class Kind {
  count = 0;
  first = Number.POSITIVE_INFINITY;
  last = 0;
  /** The worst. */
  priority = 7;
  /** How many entries each of the first few senders has. */
  readonly identifiers = new Map<string, number>();

  constructor(
    /** Undefined for the messages that came after the bound was reached. */
    public pattern: string | undefined,
    public example: Buffer,
  ) {}

  credit(identifier: string, count: number): void {
    const known = this.identifiers.get(identifier);
    if (known !== undefined || this.identifiers.size < MOST_IDENTIFIERS)
      this.identifiers.set(identifier, (known ?? 0) + count);
  }

  absorb(other: Kind): void {
    if (other.first < this.first) this.example = other.example;
    this.count += other.count;
    this.first = Math.min(this.first, other.first);
    this.last = Math.max(this.last, other.last);
    this.priority = Math.min(this.priority, other.priority);
    for (const [identifier, count] of other.identifiers) this.credit(identifier, count);
  }
}

/** Numbers for strings, so that a cached field can name one. Beyond the bound, all share the last. */
class Names {
  readonly all: string[] = [];
  readonly #numbers = new Map<string, number>();

  numberOf(name: string): number {
    if (this.all.length >= MOST_PATTERNS) return this.#numbers.get(name) ?? -1;
    return this.#numbers.getOrInsertComputed(name, () => this.all.push(name) - 1);
  }
}

class Census {
  #kinds: Kind[] = [];
  #numbers = new Map<string, number>();
  #text = 0;
  /** The patterns as of the latest merging. */
  #templates = new Templates([]);
  #mayMerge = true;
  #rest: Kind | undefined;
  readonly #senders = new Names();
  #fields = this.#newCache();

  add(entry: Entry): void {
    if (this.#mayMerge && this.#isFull()) this.#makeRoom();
    const fields = this.#fields;
    fields.load(entry);
    const message = fields.first(MESSAGE);
    if (message < 0) return;
    const kind = this.#kinds[fields.number(message)] ?? (this.#rest as Kind);
    const { realtime } = entry;
    const priority = fields.first(PRIORITY);
    const sender = fields.first(IDENTIFIER) < 0 ? fields.first(COMMAND) : fields.first(IDENTIFIER);
    kind.count++;
    kind.first = Math.min(kind.first, realtime);
    kind.last = Math.max(kind.last, realtime);
    kind.priority = Math.min(kind.priority, priority < 0 ? INFO : fields.number(priority));
    const identifier = sender < 0 ? undefined : this.#senders.all[fields.number(sender)];
    if (identifier !== undefined) kind.credit(identifier, 1);
  }

  result(): { kinds: Kind[]; rest: Kind | undefined } {
    this.#merge();
    const kinds = this.#kinds.sort((a, b) => b.count - a.count || compareBytes(a.pattern ?? "", b.pattern ?? ""));
    return { kinds, rest: this.#rest?.count ? this.#rest : undefined };
  }

  #isFull(share = 1): boolean {
    return this.#kinds.length >= share * MOST_PATTERNS || this.#text >= share * MOST_TEXT;
  }

  #newCache(): FieldCache {
    return new FieldCache({
      roleOf: ({ text }) => (ROLES.includes(text) ? ROLES.indexOf(text) : UNWANTED),
      render: (_, { bytes, start, end }, { prefixLength }, role) => {
        const from = start + prefixLength;
        if (role === MESSAGE) return this.#numberOf(bytes, from, end);
        if (role === PRIORITY) return parsePriority(bytes, from, end);
        return this.#senders.numberOf(decodeBytes(bytes, from, Math.min(end, from + LONGEST_IDENTIFIER)));
      },
    });
  }

  #numberOf(bytes: Buffer, start: number, end: number): number {
    const shape = shapeOf(bytes, start, end);
    const known = this.#numbers.get(shape) ?? this.#numbers.get(this.#templates.find(shape) ?? shape);
    if (known !== undefined) return known;
    const example = (): Buffer => Buffer.from(bytes.subarray(start, Math.min(end, start + LONGEST_EXAMPLE)));
    if (!this.#isFull()) return this.#register(new Kind(shape, example()));
    this.#rest ??= new Kind(undefined, example());
    return -1;
  }

  #register(kind: Kind): number {
    this.#text += (kind.pattern as string).length;
    this.#numbers.set(kind.pattern as string, this.#kinds.length);
    return this.#kinds.push(kind) - 1;
  }

  #merge(): void {
    const kinds = this.#kinds.filter(({ count }) => count > 0);
    const shapes = kinds.map(({ pattern }) => pattern as string);
    const patterns = generalize(shapes);
    // A shape that was too rare to vary a place itself may still fit what others have made.
    const made = new Templates(patterns.filter((pattern, index) => pattern !== shapes[index]));
    [this.#kinds, this.#numbers, this.#text] = [[], new Map(), 0];
    for (const [index, kind] of kinds.entries()) {
      kind.pattern = made.find(patterns[index] as string) ?? (patterns[index] as string);
      const same = this.#kinds[this.#numbers.get(kind.pattern) ?? -1];
      if (same === undefined) this.#register(kind);
      else same.absorb(kind);
    }
  }

  #makeRoom(): void {
    this.#merge();
    this.#templates = new Templates(this.#numbers.keys().filter((pattern) => pattern.includes("<*>")));
    this.#fields = this.#newCache();
    // Merging again and again for little gain would take quadratic time.
    this.#mayMerge = !this.#isFull(0.75);
  }
}

/** The kinds, most frequent first, and the messages for which there was no room. */
export function patternsOf(selection: Selection): { kinds: Kind[]; rest: Kind | undefined } {
  const census = new Census();
  for (let entry = selection.next(); entry !== undefined; entry = selection.next()) census.add(entry);
  return census.result();
}
