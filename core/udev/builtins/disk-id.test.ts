import { expect, test } from "bun:test";
import fc from "fast-check";
import { ataNames, scsiNames } from "./disk-id.ts";

const designator = (codeSet, type, bytes) => Buffer.concat([Buffer.of(codeSet, type, 0, bytes.length), bytes]);

test("the disk's own longest NAA name wins over its port's and the vendor's", () => {
  const page = Buffer.concat([
    Buffer.alloc(4),
    designator(2, 0, Buffer.from("S 1")),
    designator(1, 0x13, Buffer.alloc(16, 0x66)),
    designator(1, 3, Buffer.from("5000c500a1b2c3d4", "hex")),
  ]);
  expect(scsiNames(page, "V M")).toMatchObject({
    ID_SERIAL: "35000c500a1b2c3d4",
    ID_WWN_WITH_EXTENSION: "0x5000c500a1b2c3d4",
  });
  expect(scsiNames(page.subarray(0, 11), "V M").ID_SERIAL).toBe("0V_M_S_1");
});

test("no page gives a name that is not one safe word", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 700, size: "max" }), (bytes) => {
      const page = Buffer.from(bytes);
      for (const value of Object.values({ ...scsiNames(page, "V M"), ...ataNames(page) }))
        expect(value ?? "").not.toMatch(/[\0- /]/);
    }),
  );
});
