import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseImagePolicy, permissionsFor } from "./policy.ts";

const uses = (text, role) =>
  [...permissionsFor(parseImagePolicy(text), role)].filter((word) => !/-o(n|ff)$/.test(word)).sort();

test("a role gets its own rule, else the default, else is ignored", () => {
  const flags = fc.subarray(["absent", "encrypted", "signed", "unprotected", "unused", "verity"], { minLength: 1 });
  fc.assert(
    fc.property(flags, flags, (own, fallback) => {
      const text = `root=${own.join("+")}`;
      expect([uses(text, "root"), uses(text, "var"), uses(`${text}:=${fallback.join("+")}`, "var")]).toEqual([
        own,
        ["absent", "unused"],
        fallback,
      ]);
    }),
  );
  expect([uses("*", "esp").length, uses("root=read-only-on", "root").length, uses("~", "home")]).toEqual([
    6,
    6,
    ["absent"],
  ]);
});

test.each(["root", "boot=open", "root=safe", "root=open:root=open", "root=open:", "root=verity++signed"])(
  "%s is refused",
  (text) => {
    expect(parseImagePolicy(text)).toBeUndefined();
  },
);
