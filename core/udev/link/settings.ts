// One KEY=VALUE line of a .link file. As in udevd, a mistake costs the word or the line that has it, and no more.

import { InvalidLine, SkippedLine } from "../../text/line-errors.ts";
import { firstWord, WordError } from "../../text/words.ts";
import { type Key, SECTIONS } from "./keys.ts";

export interface Setting {
  key: string;
  /** The valid words of a list, or the one value. */
  values: string[];
  /** Whether it drops what earlier lines gave. */
  replaces: boolean;
  /** "PATH:LINE". */
  origin: string;
  /** That of the [Section] line above it. */
  header?: string;
}

export interface Assignment {
  section: string;
  key: string;
  value: string;
  origin: string;
}

/** Names that start so are for other programs. */
export const isExtension = (name: string): boolean => name.startsWith("X-");

function unknownKey({ section, key }: Assignment): string {
  const home = SECTIONS.keys().find((name) => SECTIONS.get(name)?.has(key));
  return `${key} is no key of [${section}]${home === undefined ? "" : `, but of [${home}]`}; the line is ignored`;
}

/** Adds to `words` as it goes, so that those before a WordError count. */
function readWords(list: string, known: Key, { words, read }: { words: string[]; read(word: string): string[] }): void {
  const sign = known.isNegatable && list.startsWith("!") ? "!" : "";
  for (let next = firstWord(list.slice(sign.length), known.words); next; next = firstWord(next.rest, known.words)) {
    for (const word of read(next.word)) words.push(sign + word);
  }
}

/** Undefined if the line has no effect. `onFault` hears of each mistake. */
export function readSetting(assignment: Assignment, onFault: (cause: string) => void): Setting | undefined {
  const { section, key, value, origin } = assignment;
  const known = SECTIONS.get(section)?.get(key);
  if (known === undefined) {
    if (SECTIONS.has(section) && !isExtension(key)) onFault(unknownKey(assignment));
    return undefined;
  }
  if (value === "" && !known.needsValue) return { key, values: [], replaces: true, origin };
  const read = (text: string): string[] => {
    try {
      return [known.read(text)];
    } catch (error) {
      if (!(error instanceof InvalidLine || error instanceof SkippedLine)) throw error;
      const subject = known.words ? `'${text}' in ${key}=` : `${key}=${known.isSecret ? "" : text}`;
      onFault(`${subject} is ignored: ${error.message}`);
      return [];
    }
  };
  if (known.words === undefined) {
    const values = read(value);
    return values.length === 0 ? undefined : { key, values, replaces: true, origin };
  }
  const words: string[] = [];
  try {
    readWords(value, known, { words, read });
  } catch (error) {
    if (!(error instanceof WordError)) throw error;
    onFault(`the rest of ${key}= is ignored: ${error.message}`);
  }
  return { key, values: words, replaces: !known.accumulates, origin };
}
