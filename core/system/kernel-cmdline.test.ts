import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseKernelOptions } from "./kernel-cmdline.ts";

test("rd. options count only in the initrd", () => {
  const line = 'quiet rd.luks.name=a=b net.if_names="x y" empty= back=a\\b';
  expect(parseKernelOptions(line, { inInitrd: true })).toEqual([
    { key: "quiet", value: undefined },
    { key: "luks.name", value: "a=b" },
    { key: "net.if-names", value: "x y" },
    { key: "empty", value: "" },
    { key: "back", value: "a\\b" },
  ]);
  expect(parseKernelOptions(line, { inInitrd: false }).map(({ key }) => key)).not.toContain("luks.name");
});

test("any quoted value comes back as it was", () => {
  const values = fc.array(fc.string().filter((text) => !text.includes('"')));
  fc.assert(
    fc.property(values, (list) => {
      const line = list.map((value) => `k="${value}"`).join(" ");
      expect(parseKernelOptions(line, { inInitrd: false })).toEqual(list.map((value) => ({ key: "k", value })));
    }),
  );
});
