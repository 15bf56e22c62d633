import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseMountInfo, readMounts } from "./mounts.ts";

test("reads a line with optional fields and an empty source", () => {
  expect(parseMountInfo("36 35 98:0 /sub /mnt rw,noatime shared:1 master:2 - ext4  rw,discard\n")).toEqual([
    {
      id: 36,
      parentId: 35,
      device: { major: 98, minor: 0 },
      root: "/sub",
      mountPoint: "/mnt",
      options: ["rw", "noatime", "rw", "discard"],
      type: "ext4",
      source: "",
    },
  ]);
});

test("any mount point survives the kernel's escaping", () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(..." \t\n\r\\-040é") }), (name) => {
      const escaped = name.replace(/[ \t\n\\]/g, (c) => `\\${c.charCodeAt(0).toString(8).padStart(3, "0")}`);
      expect(parseMountInfo(`1 0 0:1 / /${escaped} rw - tmpfs none rw\n`)[0].mountPoint).toBe(`/${name}`);
    }),
  );
});

test("finds /proc among this process's mounts", () => {
  expect(readMounts()).toContainEqual(expect.objectContaining({ mountPoint: "/proc", type: "proc" }));
});
