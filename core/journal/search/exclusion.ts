// Hides entries by their MESSAGE, with one test for each distinct message.

import type { Entry } from "../file/entry.ts";
import { FieldCache, UNWANTED } from "../file/fields/field-cache.ts";

export interface MessageTest {
  test(bytes: Buffer, start: number, end: number): boolean;
}

export class Exclusion {
  readonly #fields: FieldCache;

  constructor(tests: readonly MessageTest[]) {
    this.#fields = new FieldCache({
      readsOriginal: true,
      roleOf: ({ text }) => (text === "MESSAGE" ? 0 : UNWANTED),
      render(_, { bytes, start, end }, name) {
        for (const test of tests) if (test.test(bytes, start + name.prefixLength, end)) return 1;
        return 0;
      },
    });
  }

  hides(entry: Entry): boolean {
    const record = this.#fields.loadFirst(entry);
    return record >= 0 && this.#fields.number(record) === 1;
  }
}
