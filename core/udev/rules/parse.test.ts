import { expect, test } from "bun:test";
import fc from "fast-check";
import { matchesPattern } from "../../../native/libc/fnmatch.ts";
import { Random } from "../../../testdata/rig/random.ts";
import { faultyRule } from "../../../testdata/udev/rules.ts";
import { lintRules } from "./lint.ts";
import { parseRules } from "./parse.ts";
import { compilePattern, holdsFor, outcomeByInitial } from "./pattern.ts";
import { parseTemplate } from "./template.ts";

const parse = (text) => parseRules(Buffer.from(text), "test", "never");
const readBack = (quoted) => parse(`KERNEL==${quoted}, NAME="a"`).rules[0]?.matches[0].value;
const text = fc.string({ unit: "grapheme" }).filter((value) => !/[\0\n\r]/.test(value));

test("any value survives both kinds of quoting", () => {
  fc.assert(
    fc.property(text, (value) => {
      expect(readBack(`e"${Buffer.from(value).toString("hex").replace(/../g, "\\x$&")}"`)).toBe(value);
      if (!value.endsWith("\\")) expect(readBack(`"${value.replaceAll('"', '\\"')}"`)).toBe(value);
    }),
  );
});

test("a line that is not kept is reported, and jumps only lead forwards", () => {
  const line = fc.oneof(
    text,
    fc.nat().map((seed) => faultyRule(new Random(seed))),
  );
  fc.assert(
    fc.property(fc.array(line, { minLength: 1 }), (lines) => {
      const file = parse(lines.join("\n"));
      const hasContent = lines.some((one) => /^[ \t]*[^ \t#\\]/.test(one));
      if (hasContent) expect(file.rules.length + file.findings.length + lintRules(file).length).toBeGreaterThan(0);
      for (const [index, { target = index + 1 }] of file.rules.entries()) expect(target).toBeGreaterThan(index);
    }),
    { numRuns: 300 },
  );
});

test("doubling $ and % makes any text literal", () => {
  fc.assert(
    fc.property(fc.string(), (value) => {
      const { parts, fault } = parseTemplate(value.replace(/[$%]/g, "$&$&"));
      expect({ text: parts.join(""), fault }).toEqual({ text: value, fault: undefined });
    }),
  );
});

test("!= is the opposite of ==", () => {
  const word = fc.string({ unit: fc.constantFrom(..."ab*?|[]"), maxLength: 4 });
  fc.assert(
    fc.property(word, word, (value, subject) => {
      const holds = (operator) => {
        const { fits, isNegated } = compilePattern({ key: "KERNEL", operator, value, ignoresCase: false });
        return fits(subject) !== isNegated;
      };
      expect(holds("==")).toBe(!holds("!="));
    }),
  );
});

test("the short cuts of a pattern agree with fnmatch", () => {
  const text = (units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 5 });
  fc.assert(
    fc.property(text([..."ab*?[]\\!"]), text([..."ab*[\\"]), (value, subject) => {
      fc.pre(/[*?[]/.test(value) && value !== "?*");
      const { fits } = compilePattern({ key: "KERNEL", operator: "==", value, ignoresCase: false });
      expect(fits(subject)).toBe(matchesPattern(value, subject));
    }),
    { numRuns: 2000 },
  );
});

test("what the first letter of a name decides, the whole name agrees with", () => {
  const text = (units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 4 });
  const comparison = fc.record({
    key: fc.constant("KERNEL"),
    operator: fc.constantFrom("==", "!="),
    value: text([..."abA*?[]|\\"]),
    ignoresCase: fc.boolean(),
  });
  let decided = 0;
  fc.assert(
    fc.property(comparison, text([..."abA*\\"]), (expression, name) => {
      const outcome = outcomeByInitial(expression, name.charAt(0));
      if (outcome === undefined) return;
      expect(outcome).toBe(holdsFor(expression, name));
      decided++;
    }),
    { numRuns: 2000 },
  );
  expect(decided).toBeGreaterThan(200);
});
