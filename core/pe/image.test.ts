import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { buildPe } from "../../testdata/pe/build.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { checkComplete, MalformedPe, readPeImage, readSection, readSectionText } from "./image.ts";
import { isAddon, isUki, profileCount, profileSections } from "./uki.ts";

const path = join(scratchDirectory(), "image.efi");

function inspect(bytes, work) {
  writeFileSync(path, bytes);
  using file = open(path, O_RDONLY);
  return work(readPeImage(file));
}

const contents = (image) => image.sections.map((section) => readSection(image, section));
const named = (...names) => buildPe(names.map((name, index) => ({ name, data: String(index) })));

test("a section is its data, cut or filled with zeros to its virtual size", () => {
  const plan = fc.record({ name: fc.stringMatching(/^\.[a-z]{1,7}$/), data: fc.uint8Array(), size: fc.nat(1500) });
  fc.assert(
    fc.property(fc.array(plan), (plans) =>
      inspect(buildPe(plans), (image) => {
        expect(image.sections.map(({ name }) => name)).toEqual(plans.map(({ name }) => name));
        expect(contents(image)).toEqual(plans.map(({ data, size }) => Buffer.concat([data], size)));
      }),
    ),
  );
});

test("a damaged file is read or refused as malformed, and a cut one is always refused", () => {
  const whole = buildPe([{ name: ".linux", data: Buffer.alloc(512) }]);
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(440), fc.nat(255)), { size: "medium" }), (changes) => {
      const bytes = Buffer.from(whole);
      for (const [at, value] of changes) bytes[at] = value;
      try {
        inspect(bytes, contents);
      } catch (error) {
        expect(error).toBeInstanceOf(MalformedPe);
      }
    }),
  );
  for (let size = 0; size < whole.length; size += 7) {
    expect(() => inspect(whole.subarray(0, size), checkComplete)).toThrow(MalformedPe);
  }
});

test("tells UKIs, add-ons and architectures apart", () => {
  const kind = (image) => [isUki(image), isAddon(image), image.architecture];
  expect(inspect(named(".osrel", ".linux", ".cmdline"), kind)).toEqual([true, false, "x64"]);
  expect(inspect(named(".cmdline"), kind)).toEqual([false, true, "x64"]);
  const program = buildPe([{ name: ".cmdline", data: "" }], { machine: 0xaa64, subsystem: 3 });
  expect(inspect(program, kind)).toEqual([false, false, "aa64"]);
});

test("a profile replaces the base sections of the same name", () => {
  inspect(named(".linux", ".cmdline", ".profile", ".profile", ".cmdline"), (image) => {
    const texts = (profile) => profileSections(image, profile)?.map((section) => readSectionText(image, section));
    expect(profileCount(image)).toBe(2);
    expect([0, 1, 2].map(texts)).toEqual([["2", "0", "1"], ["3", "4", "0"], undefined]);
  });
});
