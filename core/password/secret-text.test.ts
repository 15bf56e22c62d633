import { expect, test } from "bun:test";
import fc from "fast-check";
import { joinSecrets, secretScope } from "../../native/libc/secrets/secrets.ts";
import { base64Secret, splitSecrets } from "./secret-text.ts";

test("Base64 agrees with the runtime's", () => {
  using _ = secretScope();
  fc.assert(fc.property(fc.uint8Array(), (bytes) => base64Secret(bytes).toString() === bytes.toBase64()));
});

test("a list splits the same with and without its last NUL", () => {
  fc.assert(
    fc.property(fc.array(fc.string({ minLength: 1 }), { minLength: 1 }), fc.constantFrom("", "\0"), (words, end) => {
      expect(splitSecrets(Buffer.from(words.join("\0") + end)).map(String)).toEqual(words);
    }),
  );
});

test("a scope wipes its own secrets and no others", () => {
  const outer = joinSecrets(Buffer.of(1));
  const scope = secretScope();
  const inner = joinSecrets(outer, outer);
  scope[Symbol.dispose]();
  expect([...outer, ...inner]).toEqual([1, 0, 0]);
});
