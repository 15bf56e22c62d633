// Patterns without libpcre2: those that JavaScript can be made to read as PCRE2 does, on bytes.

import { encodeBytes } from "../../../native/bytes.ts";

/** Bytes above ASCII are matched as private-use characters, which have no case and are not white space. */
const HIGH_BYTE = /[\x80-\xff]/g;
const asCharacters = (latin1: string): string =>
  latin1.replace(HIGH_BYTE, (byte) => String.fromCharCode(0xe000 + byte.charCodeAt(0)));

const PLAIN = String.raw`[^\\^$.|?*+()[\]{}]`;
const ESCAPE = String.raw`\\(?:[dDwWsStnrf]|[^A-Za-z0-9])`;
const CLASS_MEMBER = String.raw`[^\\[\]-]`;
const CLASS = String.raw`\[\^?(?!\^)(?:${CLASS_MEMBER}(?:-${CLASS_MEMBER})?|${ESCAPE})+-?\]`;
const QUANTIFIER = String.raw`(?:[?*+]|\{\d{1,3}(?:,\d{0,3})?\})\??`;
// Repeated groups are left out: the two engines treat one that matches nothing differently.
const TOKEN = new RegExp(
  String.raw`(${PLAIN}|${ESCAPE}|${CLASS}|\.)(${QUANTIFIER})?|\((?:\?[:=!])?(?![?*])|[)|^$]|\\[bB]`,
  "y",
);

const TRANSLATIONS: Readonly<Record<string, string>> = { ".": "[^\\n]", $: "(?=\\n?$)" };

export class PortablePattern {
  start = 0;
  end = 0;
  #global: RegExp | undefined;
  #subject = "";

  private constructor(readonly expression: RegExp) {}

  /** Undefined if the pattern uses more than the shared part of the two languages. */
  static compile(source: string, { ignoreCase }: { ignoreCase: boolean }): PortablePattern | undefined {
    const pattern = asCharacters(encodeBytes(source).toString("latin1"));
    let translated = "";
    for (TOKEN.lastIndex = 0; TOKEN.lastIndex < pattern.length; ) {
      const match = TOKEN.exec(pattern);
      if (match === null) return undefined;
      const [token, atom = token, quantifier = ""] = match;
      translated += (TRANSLATIONS[atom] ?? atom) + quantifier;
    }
    try {
      return new PortablePattern(new RegExp(translated, ignoreCase ? "i" : ""));
    } catch {
      return undefined;
    }
  }

  test(bytes: Buffer, start: number, end: number): boolean {
    return this.#note(this.expression.exec(asCharacters(bytes.toString("latin1", start, end))));
  }

  /** Finds the first match that is not empty. A `skip` above 0 goes on in the subject of the call before. */
  find(bytes: Buffer, start: number, end: number, skip: number): boolean {
    if (skip === 0) this.#subject = asCharacters(bytes.toString("latin1", start, end));
    this.#global ??= new RegExp(this.expression, `g${this.expression.flags}`);
    for (this.#global.lastIndex = skip; this.#note(this.#global.exec(this.#subject)); this.#global.lastIndex++)
      if (this.end > this.start) return true;
    return false;
  }

  #note(match: RegExpExecArray | null): boolean {
    if (match === null) return false;
    this.start = match.index;
    this.end = match.index + match[0].length;
    return true;
  }
}
