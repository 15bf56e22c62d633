import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseOemStrings } from "./smbios.ts";

test("a structure gives back its strings", () => {
  fc.assert(
    fc.property(fc.array(fc.string({ minLength: 1 })), (strings) => {
      const structure = Buffer.concat([
        Buffer.of(11, 5, 0, 0, strings.length),
        Buffer.from(`${strings.join("\0")}\0\0`),
      ]);
      expect(parseOemStrings(structure, "raw").map(String)).toEqual(strings);
    }),
  );
});

test("another type, or a cut header, is refused", () => {
  for (const bytes of [[1, 5, 0, 0, 0, 0, 0], [11, 5], []]) {
    expect(() => parseOemStrings(Buffer.from(bytes), "raw")).toThrow("Cannot read raw: it is not an SMBIOS structure");
  }
});
