import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseDeviceTag } from "./lookup.ts";

test.each([
  ["UUID=ab-12", { name: "UUID", value: "ab-12" }],
  ['LABEL="my disk"', { name: "LABEL", value: "my disk" }],
  ["/dev/disk/by-partlabel/my\\x20disk", { name: "PARTLABEL", value: "my disk" }],
  ["/dev/disk/by-id/ata-1", undefined],
  ["./UUID=1", undefined],
])("%s", (source, tag) => {
  expect(parseDeviceTag(source)).toEqual(tag);
});

test("any label survives udev's escaping", () => {
  fc.assert(
    fc.property(fc.string({ unit: "grapheme", minLength: 1 }), (value) => {
      const link = Buffer.from(value).toString("hex").replace(/../g, "\\x$&");
      expect(parseDeviceTag(`/dev/disk/by-label/${link}`)).toEqual({ name: "LABEL", value });
    }),
  );
});
