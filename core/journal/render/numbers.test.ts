import { expect, test } from "bun:test";
import fc from "fast-check";
import { decodeBytes } from "../../../native/bytes.ts";
import { ByteSink } from "../../text/byte-sink.ts";
import { Span } from "../file/file.ts";
import { writeDecimal } from "./numbers.ts";
import { copyEscapedIfAscii, copyIfPlain, isPrintable } from "./printable.ts";

test("numbers are written as String writes them", () => {
  const nearPowers = fc.tuple(fc.nat(15), fc.integer({ min: -1, max: 1 })).map(([power, step]) => 10 ** power + step);
  fc.assert(
    fc.property(fc.oneof(fc.maxSafeNat(), fc.nat(), nearPowers), fc.nat(12), (value, width) => {
      const sink = new ByteSink(1);
      writeDecimal(sink, value, width);
      return sink.contents().toString() === String(value).padStart(width);
    }),
    { numRuns: 3000 },
  );
});

test("checking four bytes at a time agrees with checking each", () => {
  const byte = fc.oneof(
    { weight: 12, arbitrary: fc.integer({ min: 0x20, max: 0x7e }) },
    fc.nat(255),
    fc.constantFrom(9, 10, 0x22, 0x5c),
  );
  fc.assert(
    fc.property(fc.array(byte, { maxLength: 30 }), (values) => {
      const [bytes, plain, escaped] = [Buffer.from(values), new ByteSink(1), new ByteSink(1)];
      const text = bytes.toString("latin1");
      const [isPlain, isAscii] = [/^[ -~]*$/.test(text), /^[ -~\t\n]*$/.test(text)];
      expect([copyIfPlain(plain, Span.of(bytes), 0), plain.contents().toString()]).toEqual([
        isPlain,
        isPlain ? text : "",
      ]);
      expect(copyEscapedIfAscii(escaped, Span.of(bytes), 0)).toBe(isAscii);
      expect(`"${escaped.contents()}"`).toBe(JSON.stringify(isAscii ? text : ""));
    }),
    { numRuns: 3000 },
  );
});

test("printable is valid UTF-8 without control characters or noncharacters", () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 1 }),
    fc.constantFrom(..."a\t\né\u0085\ufdd0\ufdf0\uffff\u{1fffe}😀").map(Buffer.from),
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 4 }), (pieces) => {
      const bytes = Buffer.concat(pieces);
      return isPrintable(bytes) === !/(?![\t\n])[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u.test(decodeBytes(bytes));
    }),
    { numRuns: 2000 },
  );
});
