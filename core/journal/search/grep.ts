// Tests the MESSAGE of entries against a pattern, once for each distinct message.

import { hasPcre2, Pcre2Pattern } from "../../../native/pcre2/mod.ts";
import type { Finder } from "../../text/find-all.ts";
import type { Entry } from "../file/entry.ts";
import { FieldCache, UNWANTED } from "../file/fields/field-cache.ts";
import type { Highlight } from "../render/options.ts";
import { PortablePattern } from "./portable-pattern.ts";

export interface Pattern extends Finder {
  test(bytes: Buffer, start: number, end: number): boolean;
}

export const hasCapital = (source: string): boolean => /[A-Z]/.test(source);

/** Unless told, case matters only if the pattern has a capital letter. */
export function compilePattern(source: string, isCaseSensitive: boolean = hasCapital(source)): Pattern {
  const options = { ignoreCase: !isCaseSensitive };
  return (hasPcre2() ? undefined : PortablePattern.compile(source, options)) ?? new Pcre2Pattern(source, options);
}

export class Grep {
  readonly #fields: FieldCache;
  #record = -1;

  constructor(pattern: Pattern) {
    this.#fields = new FieldCache({
      readsOriginal: true,
      roleOf: ({ text }) => (text === "MESSAGE" ? 0 : UNWANTED),
      render(sink, { bytes, start, end }, name) {
        if (!pattern.test(bytes, start + name.prefixLength, end)) return -1;
        sink.reserve(4);
        sink.length = sink.bytes.writeUInt32LE(Math.max(pattern.start, pattern.end), sink.length);
        return pattern.start;
      },
    });
  }

  matches(entry: Entry): boolean {
    this.#record = this.#fields.loadFirst(entry);
    return this.#record >= 0 && this.#fields.number(this.#record) >= 0;
  }

  /** Where the pattern matched in the entry that `matches` accepted last. */
  highlight(): Highlight {
    return { start: this.#fields.number(this.#record), end: this.#fields.text(this.#record).readUInt32LE(0) };
  }
}
