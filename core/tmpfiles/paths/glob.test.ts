import { expect, test } from "bun:test";
import fc from "fast-check";
import { makeRoot } from "../../../testdata/tmpfiles/tree.ts";
import { expandBraces, expandGlob, pathMatches } from "./glob.ts";

const root = makeRoot("mkdir -p a/d; touch a/{x,y,.h,'*'} a/d/x; ln -s /a l");

test.each([
  ["/a/*", "/a/* /a/d /a/x /a/y"],
  ["/a/.*", "/a/.h"],
  ["/a/{x,{y,z}}", "/a/x /a/y"],
  ["/a/\\*", "/a/*"],
  ["/?/*/x", "/a/d/x"],
  ["/l/d/*", "/l/d/x"],
  ["/l/*", ""],
])("%s fits %s", (pattern, paths) => {
  const found = expandGlob(pattern, { root }).flatMap(({ directory, names }) =>
    names.map((name) => `${directory}/${name}`),
  );
  expect(found.sort().join(" ")).toBe(paths);
  for (const path of found) expect(pathMatches(pattern, path)).toBe(true);
});

test("braces give every combination, in order", () => {
  const groups = fc.array(fc.array(fc.stringMatching(/^[a-c/]{0,2}$/), { minLength: 1, maxLength: 3 }), {
    maxLength: 4,
  });
  fc.assert(
    fc.property(groups, (choices) => {
      const expected = choices.reduce(
        (starts, ends) => starts.flatMap((start) => ends.map((end) => start + end)),
        [""],
      );
      expect(expandBraces(choices.map((words) => `{${words}}`).join(""))).toEqual(expected);
    }),
  );
});

test("a pattern with too many alternatives is refused", () => {
  expect(() => expandBraces("{a,b}".repeat(40))).toThrow("more than 10000 alternatives");
});
