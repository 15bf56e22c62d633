import { expect, test } from "bun:test";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";
import { formatAddress, parseAddress, randomAddress } from "./address.ts";
import { linkFiles, parseLinkText, valuesOf } from "./files.ts";

function parse(content) {
  const file = { sections: new Map(), faults: [] };
  parseLinkText(Buffer.from(content), "f", file);
  return file;
}

test("values come back in order, however the file is saved", () => {
  const values = fc.array(
    fc.stringMatching(/^[a-z][\w*=!-]{0,9}( [g-z]{4})?$/).filter((value) => !/^(all|default)\b/.test(value)),
  );
  const saved = fc.constantFrom(
    (text) => text,
    (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`,
    (text) => Buffer.from(text, "utf16le"),
  );
  fc.assert(
    fc.property(values, saved, (list, save) => {
      const lines = list.map((value) => ` AlternativeName = ${value.replace(" ", "\\\n# comment\n")}`);
      expect(
        valuesOf(
          parse(save(["[Link]", "AlternativeName=dropped", "AlternativeName=", ...lines].join("\n"))),
          "Link",
          "AlternativeName",
        ),
      ).toEqual(list.flatMap((value) => value.split(" ")));
    }),
  );
});

test("lines that make no sense are named", () => {
  expect(parse("A=1\n[Link]\nB\n").faults).toEqual(["f:1: expected a [Section]", "f:3: expected KEY=VALUE"]);
});

test.each([
  ["Nmae=lan0", "Nmae is no key of [Link]; the line is ignored"],
  ["Driver=e1000", "Driver is no key of [Link], but of [Match]; the line is ignored"],
  ["Name=a-name-that-is-too-long", "Name=a-name-that-is-too-long is ignored: expected a name of at most 15 ASCII"],
  ["Name=lan0\u00a0", "Name=lan0\u00a0 is ignored: expected a name"],
  ["MTUBytes=big", "MTUBytes=big is ignored: expected a size such as 1500 or 9K"],
  ["WakeOnLanPassword=secret", "WakeOnLanPassword= is ignored: expected an absolute path or six bytes"],
  ["NamePolicy=path pth", "'pth' in NamePolicy= is ignored: expected one of kernel, keep, database"],
  ["Property=A=1 IFINDEX=9", "'IFINDEX=9' in Property= is ignored: IFINDEX belongs to the kernel and udevd"],
  ['Property=A=1 "B=2', 'the rest of Property= is ignored: the quote " is never closed'],
  ["[Lnik]\nName=a", "[Lnik] is no section of a .link file, and is ignored"],
])("%j is named with its file, line and cause", (line, cause) => {
  expect(parse(`[Link]\n${line}\n`).faults).toEqual([expect.stringContaining(`f:2: ${cause}`)]);
});

test.each(["[Link", "[Link] # comment", '["Link"]', "Description=caf\xe9"])("%j costs the whole file", (line) => {
  const file = parse(Buffer.from(`[Link]\n${line}\nName=a\n`, "latin1"));
  expect(file).toMatchObject({ isUnusable: true, faults: [expect.stringMatching(/^f:2: .*is skipped$/)] });
});

test("a comment may be in any encoding", () => {
  expect(parse(Buffer.from("[Link]\n# caf\xe9\n", "latin1")).faults).toEqual([]);
});

test("a file that cannot be read does not hide the others", () => {
  const directory = scratchDirectory();
  for (const name of ["b.link", "c.link.d"]) mkdirSync(`${directory}/${name}`);
  for (const name of ["a.link", "c.link.d/a.conf"]) symlinkSync("gone", `${directory}/${name}`);
  writeFileSync(`${directory}/c.link`, "[Link]\n");
  const verdicts = Array.from(linkFiles([directory]), (file) => [file.faults.length, file.isUnusable]);
  expect(verdicts).toEqual([
    [1, true],
    [1, true],
    [1, undefined],
  ]);
});

test("an address is the same in every notation", () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 6, maxLength: 6 }), (bytes) => {
      const hex = bytes.toHex();
      const spellings = [formatAddress(hex), formatAddress(hex).replaceAll(":", "-"), hex.replace(/.{4}(?!$)/g, "$&.")];
      for (const spelling of spellings) expect(parseAddress(spelling.toUpperCase())).toBe(hex);
    }),
  );
  expect(["192.0.2.1", "::1", "x"].map(parseAddress)).toEqual(["c0000201", `${"0".repeat(31)}1`, undefined]);
});

test("random addresses differ, and are local and unicast", () => {
  const addresses = new Set(Array.from({ length: 50 }, randomAddress));
  expect(addresses.size).toBe(50);
  for (const address of addresses) expect(address).toMatch(/^.[26ae].{10}$/);
});
