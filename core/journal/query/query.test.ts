import { expect, test } from "bun:test";
import fc from "fast-check";
import { Pcre2Pattern } from "../../../native/pcre2/mod.ts";
import { openForTest, writeJournal } from "../../../testdata/journal-generator/small.ts";
import { SEQNUM, Stamp } from "../file/entry.ts";
import { BACKWARD, FORWARD } from "../file/entry-list.ts";
import { formatCursor } from "../render/mod.ts";
import { PortablePattern } from "../search/portable-pattern.ts";
import { expandBraces } from "../sources/glob.ts";
import { parseMatches } from "./arguments.ts";
import { locationOf, parseCursor } from "./cursor.ts";
import { Order } from "./order.ts";
import { JournalReader } from "./reader.ts";
import { completeUnitName } from "./unit-name.ts";

test("the indexes answer any match as testing each entry would", () => {
  const field = fc.stringMatching(/^[ABC]=[123]$/);
  const entries = fc.sample(fc.array(field, { maxLength: 5 }), 300);
  const files = [0, 1, 2].map((part) =>
    openForTest(
      writeJournal(
        entries.map((fields, index) => ({ fields, seqnum: index + 1 })).filter(({ seqnum }) => seqnum % 3 === part),
      ),
    ),
  );
  const holds = (fields, group) =>
    group.every((term) =>
      term.includes("!")
        ? !fields.includes(term.replace("!", ""))
        : group.some((other) => other[0] === term[0] && fields.includes(other)),
    );
  const groups = fc.array(fc.array(fc.stringMatching(/^[ABCD]!?=[123]$/), { minLength: 1, maxLength: 4 }), {
    minLength: 1,
    maxLength: 3,
  });

  fc.assert(
    fc.property(groups, fc.constantFrom(FORWARD, BACKWARD), (terms, direction) => {
      const reader = new JournalReader(
        new Order(files),
        parseMatches(
          terms
            .map((group) => group.join(" "))
            .join(" + ")
            .split(" "),
        ),
      ).seek(direction);
      const found = [];
      for (let entry = reader.next(); entry !== undefined; entry = reader.next()) found.push(entry.number(SEQNUM));
      const expected = entries.flatMap((fields, index) =>
        terms.some((group) => holds(fields, group)) ? [index + 1] : [],
      );
      expect(found).toEqual(direction === FORWARD ? expected : expected.reverse());
    }),
  );
});

test("a cursor parses back to its entry, for any 64-bit values", () => {
  fc.assert(
    fc.property(fc.int32Array({ minLength: 12, maxLength: 12 }), (words) => {
      const stamp = new Stamp("ab".repeat(16));
      stamp.words.set(words);
      const cursor = formatCursor(stamp);
      expect(parseCursor(cursor)).toEqual(locationOf(stamp));
      expect(cursor).not.toMatch(/[imtx]=0[^;]/);
    }),
  );
  expect(
    ["t=zz;t=1", "t=0;t=-1;t=0x1", `b=no;t=1;b=${"a".repeat(32)}`].map((text) => parseCursor(text).realtime),
  ).toEqual([1n, 1n, 1n]);
  expect(parseCursor("t=-1")).toEqual({ realtime: 2n ** 64n - 1n });
  for (const text of ["", "t=1;t=zz", "s=1", "i=1", "t=", "t=1;;x=2", "cursor"])
    expect(parseCursor(text)).toBeUndefined();
});

test("a pattern that is served without libpcre2 matches as it would with it", () => {
  const tokens =
    String.raw`a B é . ^ $ * + ? *? {2} {,2} | ( ) (?: (?! [a-c] [^a] [] \d \s \S \w \b \. \A \1 ] }`.split(" ");
  const subject = fc
    .array(fc.constantFrom(..."aAbB1 .é\n\r\v\u00a0É"))
    .map((characters) => Buffer.from(characters.join("")));
  let served = 0;
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom(...tokens), { maxLength: 5 }),
      fc.boolean(),
      fc.array(subject),
      (parts, ignoreCase, subjects) => {
        const portable = PortablePattern.compile(parts.join(""), { ignoreCase });
        if (portable === undefined) return;
        served++;
        using real = new Pcre2Pattern(parts.join(""), { ignoreCase });
        for (const bytes of subjects) {
          const padded = Buffer.concat([bytes, Buffer.of(0)]);
          const result = (pattern) => pattern.test(padded, 0, bytes.length) && [pattern.start, pattern.end];
          expect(result(portable)).toEqual(result(real));
        }
      },
    ),
    { numRuns: 2000 },
  );
  expect(served).toBeGreaterThan(300);
});

test("a completed unit name needs no more completing", () => {
  const names = {
    ssh: "ssh.service",
    "a.timer": "a.timer",
    "/var/my-data": "var-my\\x2ddata.mount",
    "/dev/sda": "dev-sda.device",
    "a b": "a\\x20b.service",
    "ss*": "ss*",
  };
  expect(Object.keys(names).map(completeUnitName)).toEqual(Object.values(names));
  fc.assert(
    fc.property(fc.string(), (text) => {
      const name = completeUnitName(text);
      return name === undefined || completeUnitName(name) === name;
    }),
  );
});

test("braces multiply out in order", () => {
  const group = fc.array(fc.stringMatching(/^[a-c]{0,2}$/), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(group, group, (first, second) => {
      expect(expandBraces(`x{${first}}\\{{${second},{y,z}}`)).toEqual(
        first.flatMap((a) => [...second, "y", "z"].map((b) => `x${a}\\{${b}`)),
      );
    }),
  );
  expect(() => expandBraces("{a,b}".repeat(30))).toThrow("more than 10000 patterns");
});
