import { expect, test } from "bun:test";
import fc from "fast-check";
import { formatCrypttabLine, parseCrypttab } from "./crypttab.ts";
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
  const field = fc.stringMatching(/^\/[!-[\]-~]*$/);
  fc.assert(
    fc.property(fc.tuple(field, field, field, field), fc.stringMatching(/^[ \t]+$/), (fields, gap) => {
      const [name, source, keyFile, options] = fields;
      expect(parse(gap + fields.join(gap)).entries).toMatchObject([{ name, source, keyFile, options }]);
    }),
  );
});

test.each([
  ["my\\040disk\\0401", "my disk 1"],
  ["a\\0040b\\0134c\\134d", "a b\\c\\d"],
  ["caf\\303\\251", "café"],
  ["/dev/disk/by-label/my\\x20disk", "/dev/disk/by-label/my\\x20disk"],
])("%s is read as %s", (written, text) => {
  expect(parse(`${written} ${written} ${written}`).entries).toMatchObject([
    { name: text, source: text, keyFile: text },
  ]);
});

test("an escaped comma does not end an option, and an escaped NUL is refused", () => {
  expect(parse("v d - header=/a\\054b\\040c,luks").entries[0].options).toBe("header=/a\\,b c,luks");
  expect(parse("v d\\000").problems).toEqual(["crypttab:1: the line holds a NUL byte"]);
});

test("a line that is written out reads back the same", () => {
  const text = (units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1 });
  const field = text("#é \t\n\\0147x");
  const entry = fc.record({
    name: field,
    source: field,
    keyFile: field,
    options: text(["a", " ", "1", ",", "\\,", "\\\\"]),
  });
  fc.assert(
    fc.property(entry, (fields) => void expect(parse(formatCrypttabLine(fields)).entries).toMatchObject([fields])),
    { numRuns: 500 },
  );
});

test.each([
  ["/dev/sdb1:/keys/root.key:5", { path: "/keys/root.key", device: "/dev/sdb1", timeout: 5e6 }],
  ["LABEL=stick:/key", { path: "/key", device: "LABEL=stick" }],
  ["/dev/disk/by-path/pci-0:1.0:/a:b", { path: "/a:b", device: "/dev/disk/by-path/pci-0:1.0" }],
  ["/key:LABEL=a:b", { path: "/key", device: "LABEL=a:b" }],
  ["key:/dev/disk/by-id/usb-0:0", { path: "key", device: "/dev/disk/by-id/usb-0:0" }],
  ["/dev/disk/by-id/usb-0:0", { path: "/dev/disk/by-id/usb-0:0" }],
])("the key file %s", (location, parts) => {
  expect(splitDeviceSuffix(location)).toEqual(parts);
});
