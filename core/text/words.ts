// Lines of quoted words, and the C escapes of systemd.syntax(7).

import { decodeBytes, encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";

/** The message names only the cause; the caller adds the file and the line. */
export class WordError extends Failure {}

export interface WordOptions {
  /** What a backslash does: start a C escape, take the next character as it is (the default), or nothing. */
  escapes?: "c" | "literal" | "keep";
  /** With false, ' and " are ordinary characters. */
  quotes?: boolean;
  /** A run of these ends a word; white space by default. */
  separators?: string;
  /** Accepts a quote that is never closed and a backslash at the end. */
  relaxed?: boolean;
}

const NAMED_ESCAPES: Readonly<Record<string, string>> = {
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  s: " ",
  t: "\t",
  v: "\v",
  "\\": "\\",
  '"': '"',
  "'": "'",
};
const NUMERIC_ESCAPE = /x([\da-fA-F]{2})|([0-3][0-7]{2})|u([\da-fA-F]{4})|U([\da-fA-F]{8})/y;

function characterFor(code: number, isByte: boolean): string | undefined {
  if (code === 0) return undefined;
  if (isByte) return decodeBytes(Uint8Array.of(code));
  return code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff) ? undefined : String.fromCodePoint(code);
}

/** Reads the escape whose backslash is at `at`. */
function readEscape(text: string, at: number): { value: string; end: number } {
  if (at + 1 === text.length) throw new WordError("a backslash ends the text");
  const named = NAMED_ESCAPES[text[at + 1] as string];
  if (named !== undefined) return { value: named, end: at + 2 };
  NUMERIC_ESCAPE.lastIndex = at + 1;
  const [digits = text[at + 1], hex, octal, short, long] = NUMERIC_ESCAPE.exec(text) ?? [];
  const code = octal === undefined ? Number.parseInt(hex ?? short ?? long ?? "0", 16) : Number.parseInt(octal, 8);
  const value = characterFor(code, (hex ?? octal) !== undefined);
  if (value === undefined) throw new WordError(`\\${digits} is not a valid escape`);
  return { value, end: NUMERIC_ESCAPE.lastIndex };
}

/** Bytes that were escaped one by one may together be a UTF-8 character. */
function joinBytes(text: string): string {
  return text.isWellFormed() ? text : decodeBytes(encodeBytes(text));
}

/** Undoes \n, \s, \xNN, \NNN, \uNNNN and the like. An unknown escape, or one for NUL, is a WordError. */
export function unescapeC(text: string): string {
  let result = "";
  let done = 0;
  for (let at = text.indexOf("\\"); at >= 0; at = text.indexOf("\\", done)) {
    const { value, end } = readEscape(text, at);
    result += text.slice(done, at) + value;
    done = end;
  }
  return joinBytes(result + text.slice(done));
}

/** The first word of `text`, and what follows the separators after it; undefined if there is no word. */
export function firstWord(text: string, options: WordOptions = {}): { word: string; rest: string } | undefined {
  const { escapes = "literal", quotes = true, separators = " \t\n\r", relaxed = false } = options;
  let at = 0;
  const skipSeparators = (): void => {
    while (at < text.length && separators.includes(text[at] as string)) at++;
  };
  skipSeparators();
  if (at === text.length) return undefined;

  let word = "";
  let quote: string | undefined;
  while (at < text.length) {
    const character = text[at] as string;
    if (quote === undefined && separators.includes(character)) break;
    if (character === "\\" && escapes !== "keep") {
      const isLast = at + 1 === text.length;
      const isC = isLast ? !relaxed : escapes === "c";
      const { value, end } = isC ? readEscape(text, at) : { value: text[at + 1] ?? "", end: at + 2 };
      word += value;
      at = end;
      continue;
    }
    if (character === quote) quote = undefined;
    else if (quotes && quote === undefined && (character === '"' || character === "'")) quote = character;
    else word += character;
    at++;
  }
  if (quote !== undefined && !relaxed) throw new WordError(`the quote ${quote} is never closed`);
  skipSeparators();
  return { word: joinBytes(word), rest: text.slice(at) };
}

export function splitWords(text: string, options: WordOptions = {}): string[] {
  const words: string[] = [];
  for (let next = firstWord(text, options); next !== undefined; next = firstWord(next.rest, options)) {
    words.push(next.word);
  }
  return words;
}
