import { expect, test } from "bun:test";
import fc from "fast-check";
import { outcomeOf, randomQuery, writeTangle } from "../../../testdata/journal-generator/tangle.ts";
import { Random, SEED } from "../../../testdata/rig/random.ts";
import { compilePattern } from "./grep.ts";
import { requiredLiterals } from "./literals.ts";
import { allowLeaps } from "./mod.ts";

const PATTERNS = ["timeout", "Timeout", "^timeout$", "disk \\d+ failed|upstream", "^.{2}$", "long.*out", "absent"];
const CASES = Number(process.env.SDBOX_CASES ?? 40);

test("a search that leaps gives exactly what one that reads every entry gives", async () => {
  let [read, passed] = [0, 0];
  for (let seed = SEED * 100_000; seed < SEED * 100_000 + CASES; seed++) {
    const random = new Random(seed);
    const paths = writeTangle(random, 1500);
    for (let round = 0; round < 4; round++) {
      const query = randomQuery(random, { count: 1500, pattern: random.pick(PATTERNS) });
      const plain = await outcomeOf(paths, query, ({ selection }) => {
        selection.screen = () => void read++;
      });
      const leaping = await outcomeOf(paths, query, ({ selection }) => {
        selection.screen = () => void passed++;
        return allowLeaps(selection, query.search);
      });
      expect({ seed, round, ...leaping }).toEqual({ seed, round, ...plain });
    }
  }
  expect(passed).toBeLessThan(read * 0.8);
});

test.each([
  ["timeout", ["timeout"]],
  ["^a.b\\.conf: \\d+ errors?$", ["b.conf: "]],
  ["(x|y)disk+ [a-z)]full|oom-?kill", ["disk", "kill"]],
  ["abc{0,2}def", ["def"]],
  ["timeout|x", undefined],
  ["(?i)timeout", undefined],
  ["\\x41bcd", undefined],
  ["abc(*ACCEPT)defgh", undefined],
])("the literals of %s", (pattern, literals) => expect(requiredLiterals(pattern)).toEqual(literals));

function compiledIfValid(source) {
  try {
    return compilePattern(source, true);
  } catch {
    return undefined;
  }
}

test("whatever a pattern matches holds one of its literals", () => {
  const piece = fc.constantFrom(
    ..."abc abc bca aab a b | ( ) (?: (?= (?! ? * + {0} {2} {,1} { } . [ab] []a] [^a] \\. \\b ^ $ +? *+ é".split(" "),
  );
  const subject = fc.array(fc.constantFrom("abc", "bca", "aab", "a", "b", "c", ".", "é", "{"), { maxLength: 6 });
  let matches = 0;
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 6 }), fc.array(subject, { minLength: 20 }), (pieces, subjects) => {
      const literals = requiredLiterals(pieces.join(""));
      if (literals === undefined) return;
      const pattern = compiledIfValid(pieces.join(""));
      if (pattern === undefined) return;
      for (const bytes of subjects.map((parts) => Buffer.from(parts.join("")))) {
        if (!pattern.test(bytes, 0, bytes.length)) continue;
        matches++;
        expect(literals.some((literal) => bytes.toString("latin1").includes(literal))).toBe(true);
      }
    }),
    { numRuns: 1500 },
  );
  expect(matches).toBeGreaterThan(50);
});
