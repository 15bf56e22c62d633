// Field names, each kept once, so that the name of a DATA object can be told without making a string.

import type { Span } from "../file.ts";

const EQUALS = 0x3d;
const LONGEST_NAME = 64;

/** As journald accepts them. */
export function isFieldName(text: string): boolean {
  return text.length <= LONGEST_NAME && /^[A-Z_][A-Z0-9_]*$/.test(text);
}

export class FieldName {
  /** "NAME=" in words; the last one overlaps its predecessor where the length is no multiple of four. */
  readonly #words: Int32Array;
  /** The length of "NAME=". */
  readonly prefixLength: number;

  constructor(
    readonly text: string,
    readonly id: number,
  ) {
    const prefix = Buffer.from(`${text}=`);
    this.prefixLength = prefix.length;
    const count = prefix.length < 4 ? 0 : Math.ceil(prefix.length / 4);
    this.#words = Int32Array.from({ length: count }, (_, i) => prefix.readInt32LE(Math.min(i * 4, prefix.length - 4)));
  }

  /** Quick, and always false for the very shortest names. */
  starts({ view, start, end }: Span): boolean {
    const words = this.#words;
    const last = words.length - 1;
    if (last < 0 || end - start < this.prefixLength) return false;
    for (let i = 0; i < last; i++) if (view.getInt32(start + i * 4, true) !== words[i]) return false;
    return view.getInt32(start + this.prefixLength - 4, true) === words[last];
  }
}

const byText = new Map<string, FieldName>();
const RECENT_SLOTS = 1024;
const recent = new Array<FieldName | undefined>(RECENT_SLOTS).fill(undefined);

function named(text: string): FieldName {
  return byText.getOrInsertComputed(text, () => new FieldName(text, byText.size));
}

/** By the first eight bytes of a payload, which for most names leave no doubt. */
const guesses = new Array<FieldName | undefined>(RECENT_SLOTS).fill(undefined);

function lookUp(payload: Span): FieldName | undefined {
  const { bytes, start } = payload;
  const limit = Math.min(payload.end, start + LONGEST_NAME + 1);
  let hash = 0;
  let at = start;
  for (; at < limit && bytes[at] !== EQUALS; at++) hash = (hash * 31 + (bytes[at] as number)) & 0xffffff;
  if (at === limit) return undefined;
  const slot = hash & (RECENT_SLOTS - 1);
  if (recent[slot]?.starts(payload)) return recent[slot];
  const text = bytes.toString("latin1", start, at);
  recent[slot] = isFieldName(text) ? named(text) : undefined;
  return recent[slot];
}

/** The name in a "NAME=value", or undefined if it has no valid one. */
export function nameOf(payload: Span): FieldName | undefined {
  const { view, start, end } = payload;
  if (end - start < 8) return lookUp(payload);
  const slot = Math.imul(view.getInt32(start, true) ^ (view.getInt32(start + 4, true) << 1), 0x9e3779b1) >>> 22;
  const guess = guesses[slot & (RECENT_SLOTS - 1)];
  if (guess?.starts(payload)) return guess;
  const name = lookUp(payload);
  guesses[slot & (RECENT_SLOTS - 1)] = name;
  return name;
}
