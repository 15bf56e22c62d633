import { expect, test } from "bun:test";
import fc from "fast-check";
import { filesOf, newEntry, parseEntryName } from "./entry.ts";
import { parseLoaderConfig } from "./loader-config.ts";
import { parseType1 } from "./type1.ts";

function parse(content) {
  const entry = newEntry({ type: "type1", id: "a.conf", path: "/a.conf" });
  const problems = parseType1(entry, { bytes: Buffer.from(content), path: "a.conf" });
  return { entry, problems: problems.map(({ severity, line, message }) => `${severity} ${line} ${message}`) };
}

const CLEAN = "linux /k\ntitle Grüße\noptions a\noptions b  c\ninitrd i1\ninitrd /./i2\ndevicetree-overlay /o1 /o2\n";

test("repeated options and initrds add up, and paths become absolute", () => {
  expect(parse(CLEAN)).toMatchObject({
    entry: { linux: "/k", title: "Grüße", options: "a b  c", initrds: ["/i1", "/i2"], overlays: ["/o1", "/o2"] },
    problems: [],
  });
});

test.each([
  ["CRLF", CLEAN.replaceAll("\n", "\r\n"), []],
  ["no final newline", CLEAN.trimEnd(), []],
  ["a byte-order mark", `\ufeff${CLEAN}`, [expect.stringMatching(/^error 1 a byte-order mark hides 'linux'/)]],
  ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le"), [expect.stringMatching(/^error .* UTF-16/)]],
])("a file with %s reads as the clean one, and says if the loader would differ", (_, content, problems) => {
  expect(parse(content)).toEqual({ entry: parse(CLEAN).entry, problems });
});

test.each([
  ["linux /a/../k", "error 1 linux /a/../k is ignored: it has a '..' component"],
  ["#\ninitrd /a/", "error 2 initrd /a/ is ignored: it ends in a slash"],
  ["linux=/k", "warning 1 'linux=/k' has no value and is ignored; put a space, not '=', after the key"],
  ["Title x", "warning 1 unknown key 'Title' is ignored"],
  ["options a\u00a0b", "warning 1 U+00A0 is not a plain space"],
  [Buffer.from("title Grüße", "latin1"), "warning 1 the line is not valid UTF-8; save the file as UTF-8"],
  ["title x\n\0\0\0", "error 2 a NUL byte ends the file for the boot loader"],
])("%j is explained", (content, problem) => {
  expect(parse(content).problems).toEqual([problem]);
});

test("no text yields a path that could leave the partition", () => {
  const piece = fc.constantFrom("\nlinux ", "\ninitrd ", "\ndevicetree-overlay ", "/", ".", "..", "a", " ", "\t", "\r");
  fc.assert(
    fc.property(fc.string({ unit: piece, maxLength: 30 }), (text) => {
      for (const { path } of filesOf(parse(text).entry)) {
        expect(path).toStartWith("/");
        expect(path.split("/")).not.toContain("..");
      }
    }),
    { numRuns: 1000 },
  );
});

test("boot counters come off any name", () => {
  fc.assert(
    fc.property(
      fc.stringMatching(/^[\w.+-]{1,20}$/),
      fc.nat(),
      fc.option(fc.nat(), { nil: undefined }),
      (stem, triesLeft, triesDone) => {
        const name = `${stem}+${triesLeft}${triesDone === undefined ? "" : `-${triesDone}`}.conf`;
        expect(parseEntryName(name)).toEqual({ id: `${stem}.conf`, triesLeft, triesDone });
      },
    ),
  );
});

test("in loader.conf the last default counts, and a bad value is named", () => {
  const config = parseLoaderConfig(Buffer.from("default a\ntimeout 3s\ndefault b*\n"), "loader.conf");
  expect(config).toEqual({
    default: { pattern: "b*", path: "loader.conf", line: 3 },
    problems: [{ severity: "warning", path: "loader.conf", line: 2, message: "'3s' is not a value of timeout" }],
  });
});
