import { expect, test } from "bun:test";
import fc from "fast-check";
import { Failure } from "../../native/failure.ts";
import { parsePacket } from "./control.ts";

test("a packet is a request with a usable value, or is refused", () => {
  fc.assert(
    fc.property(
      fc.nat(10),
      fc.integer({ min: -2, max: 9 }),
      fc.constantFrom(280, 280, 279, 30),
      (type, value, size) => {
        const bytes = Buffer.alloc(size);
        for (const [index, word] of [0xdead1dea | 0, type, value].entries()) bytes.writeInt32LE(word, 16 + 4 * index);
        const isBad = size !== 280 || type > 8 || (type === 1 && (value < 0 || value > 7)) || (type === 6 && value < 0);
        if (isBad) expect(() => parsePacket(bytes)).toThrow(Failure);
        else if (type === 1 || type === 6) expect(parsePacket(bytes).value).toBe(value);
        else expect(parsePacket(bytes) === "end").toBe(type === 0);
      },
    ),
  );
});
