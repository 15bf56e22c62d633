import { expect, test } from "bun:test";
import fc from "fast-check";
import { SEED } from "../../testdata/rig/random.ts";
import { countedPaths } from "./boot-count.ts";

test("only the last count of a name changes", () => {
  const stems = fc.stringMatching(/^[a-z][a-z0-9.+-]{0,12}$/);
  const property = fc.property(
    stems,
    fc.integer({ min: 1, max: 999 }),
    fc.integer({ min: 1, max: 999 }),
    (stem, left, done) => {
      expect(countedPaths(`\\EFI\\${stem}+${left}-${done}.efi`)).toEqual({
        indeterminate: `/EFI/${stem}+${left}-${done}.efi`,
        good: `/EFI/${stem}.efi`,
        bad: `/EFI/${stem}+0-${done}.efi`,
      });
    },
  );
  fc.assert(property, { seed: SEED });
});

test.each(["\\a.efi", "a+1.efi", "\\..\\a+1.efi", "\\a+1\\b.efi", "\\a+1-x.efi"])("%s is refused", (path) => {
  expect(() => countedPaths(path)).toThrow("not an absolute path with a count");
});
