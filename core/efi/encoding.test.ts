import { expect, test } from "bun:test";
import fc from "fast-check";
import { decodeGuid, decodeUtf16, encodeGuid, encodeUtf16 } from "./encoding.ts";

test("a GUID is stored as in a GPT, whose ESP type is a known example", () => {
  expect(encodeGuid("c12a7328-f81f-11d2-ba4b-00a0c93ec93b").toString("hex")).toBe("28732ac11ff8d211ba4b00a0c93ec93b");
});

test("GUIDs and text survive a round trip", () => {
  fc.assert(
    fc.property(fc.uuid(), fc.string({ unit: "grapheme" }), (uuid, text) => {
      expect(decodeGuid(encodeGuid(uuid))).toBe(uuid);
      expect(decodeUtf16(Buffer.concat([encodeUtf16(text), Buffer.from("odd")]))).toBe(text);
    }),
  );
});
