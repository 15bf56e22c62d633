import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseCrypttab } from "./crypttab.ts";
import { splitDeviceSuffix } from "./option-values.ts";

const TEXT = "# café\nhome UUID=1 none luks,discard\n\n\tswap\t/dev/sda3  /dev/urandom swap # old\ndata /dev/sdb\n";
const parse = (bytes) => parseCrypttab(Buffer.from(bytes), "crypttab");

test("fields may be left out, and what follows the fourth is not read", () => {
  expect(parse(TEXT).entries).toEqual([
    { name: "home", source: "UUID=1", keyFile: undefined, options: "luks,discard", origin: "crypttab:2" },
    { name: "swap", source: "/dev/sda3", keyFile: "/dev/urandom", options: "swap", origin: "crypttab:4" },
    { name: "data", source: "/dev/sdb", keyFile: undefined, options: "", origin: "crypttab:5" },
  ]);
});

test("the file reads the same however it was saved", () => {
  const forms = [
    `\ufeff${TEXT}`,
    TEXT.replaceAll("\n", "\r\n"),
    TEXT.trimEnd(),
    Buffer.from(`\ufeff${TEXT}`, "utf16le"),
    Buffer.from(TEXT, "latin1"),
  ];
  for (const form of forms) expect(parse(form)).toEqual(parse(TEXT));
});

test("a bad line is named and the others are kept", () => {
  const { entries, problems } = parse("lonely\nv /dev/a\nv /dev/b\n");
  expect(entries.map(({ source }) => source)).toEqual(["/dev/a"]);
  expect(problems).toEqual([
    "crypttab:1: the volume 'lonely' has no device",
    "crypttab:3: the volume 'v' is already in crypttab:2",
  ]);
});

test("any fields come back as they were written", () => {
  const field = fc.stringMatching(/^\/[!-~]*$/);
  fc.assert(
    fc.property(fc.tuple(field, field, field, field), fc.stringMatching(/^[ \t]+$/), (fields, gap) => {
      const [name, source, keyFile, options] = fields;
      expect(parse(gap + fields.join(gap)).entries).toMatchObject([{ name, source, keyFile, options }]);
    }),
  );
});

test.each([
  ["/key:LABEL=a:b", { path: "/key", device: "LABEL=a:b" }],
  ["key:/dev/disk/by-id/usb-0:0", { path: "key", device: "/dev/disk/by-id/usb-0:0" }],
  ["/dev/disk/by-id/usb-0:0", { path: "/dev/disk/by-id/usb-0:0" }],
])("the key file %s", (location, parts) => {
  expect(splitDeviceSuffix(location)).toEqual(parts);
});
