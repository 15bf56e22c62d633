import { expect, test } from "bun:test";
import fc from "fast-check";
import { configLines } from "./config-text.ts";

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(text, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
];

test("lines are the same however the file was saved", () => {
  const lines = fc.array(fc.stringMatching(/^[a-z]{2}[ -~é日]*$/), { minLength: 1 });
  fc.assert(
    fc.property(
      lines,
      fc.constantFrom(...ENCODINGS),
      fc.constantFrom("\n", "\r\n", "\r"),
      fc.boolean(),
      (texts, encode, ending, isEnded) => {
        expect(configLines(encode(texts.join(ending) + (isEnded ? ending : "")), "f")).toEqual(texts);
      },
    ),
  );
});

test("Latin-1 keeps its bytes, and UTF-32 is refused by name", () => {
  expect(configLines(Buffer.from("café", "latin1"), "f")).toEqual(["caf\udce9"]);
  expect(() => configLines(Buffer.of(0xff, 0xfe, 0, 0, 0x61, 0, 0, 0), "f")).toThrow("Cannot read f: it is UTF-32");
});
