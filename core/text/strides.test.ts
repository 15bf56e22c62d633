import { test } from "bun:test";
import fc from "fast-check";
import { ByteSink } from "./byte-sink.ts";

test("a copy in strides keeps every bit, also of bytes that spell a NaN or an infinity", () => {
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 0x7f, 0x80, 0xf0, 0xf8, 0xff));
  fc.assert(
    fc.property(fc.array(byte, { maxLength: 90, size: "max" }), fc.nat(9), fc.nat(30), (values, start, rest) => {
      const [bytes, sink] = [Uint8Array.from(values), new ByteSink(1)];
      const end = Math.max(start, bytes.length - rest);
      if (end > bytes.length) return true;
      sink.copyFrom(new DataView(bytes.buffer), start, end);
      return sink.contents().equals(bytes.subarray(start, end));
    }),
    { numRuns: 5000 },
  );
});
