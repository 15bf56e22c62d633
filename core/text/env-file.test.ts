import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseEnvText } from "./env-file.ts";

test.each([
  ["A=1\r\nB = two words  \n\n# C=3\n;D=4\nstray\nA=5", { A: "5", B: "two words" }],
  [`A="x \\"y\\" \\$z \\n"\nB='a\\b\nc'\nC=`, { A: 'x "y" $z \\n', B: "a\\b\nc", C: "" }],
  [`A=a\\\nb\\ \nB="a" 'b'c"d"  \nC="a" \nD=  \nE="open`, { A: "ab ", B: 'abc"d"', C: "a", D: "", E: "open" }],
])("parses %j", (text, values) => {
  expect(Object.fromEntries(parseEnvText(text))).toEqual(values);
});

test("any values survive being quoted", () => {
  fc.assert(
    fc.property(fc.array(fc.string()), (values) => {
      const text = values.map((value, index) => `K${index}="${value.replace(/["\\`$]/g, "\\$&")}"\n`).join("");
      expect([...parseEnvText(text).values()]).toEqual(values);
    }),
  );
});

test("any text parses, and no key spans lines", () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(..."a=\"'\\ \n#") }), (text) => {
      expect([...parseEnvText(text).keys()].join("")).not.toMatch(/[\n=]/);
    }),
  );
});
