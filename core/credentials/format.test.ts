import { expect, test } from "bun:test";
import fc from "fast-check";
import { Failure } from "../../native/failure.ts";
import { closeEnvelope, deriveKey } from "./cipher.ts";
import { decryptCredential } from "./decrypt.ts";
import { decodeBase64, decodeHex, encodeBase64, encodeHex } from "./encoding.ts";
import { encodeHeader, encodeLabel, NEVER, parseEnvelope, parseLabelled } from "./format.ts";

const bytes = (limits = {}) => fc.uint8Array(limits).map((array) => Buffer.from(array));
const maybe = (value) => fc.option(value, { nil: undefined });
const pcrs = fc.subarray(Array.from({ length: 24 }, (_, pcr) => pcr));
const tpm = fc.record({
  pcrs,
  bank: fc.nat(0xffff),
  primaryAlgorithm: fc.nat(0xffff),
  blob: bytes(),
  policy: bytes(),
  signer: maybe(fc.record({ pcrs, pem: bytes() })),
  rootKey: maybe(bytes()),
});
const header = fc
  .record({
    iv: bytes({ minLength: 12, maxLength: 12 }),
    usesHostKey: fc.boolean(),
    isUserScoped: fc.boolean(),
    tpm: maybe(tpm),
  })
  .filter(({ usesHostKey, isUserScoped }) => usesHostKey || !isUserScoped);

test("every kind of header comes back as it was", () => {
  fc.assert(
    fc.property(header, bytes({ minLength: 16 }), (fields, rest) => {
      const authenticated = encodeHeader(fields);
      const parsed = parseEnvelope(Buffer.concat([authenticated, rest]));
      expect(parsed).toEqual({ ...fields, authenticated, ciphertext: rest.subarray(0, -16), tag: rest.subarray(-16) });
    }),
  );
});

test("a damaged header is read or refused, and nothing else", () => {
  fc.assert(
    fc.property(header, fc.nat(), fc.nat(255), fc.nat(), (fields, at, value, length) => {
      const damaged = Buffer.concat([encodeHeader(fields), Buffer.alloc(16)]);
      damaged[at % damaged.length] = value;
      try {
        expect(parseEnvelope(damaged.subarray(0, length % (2 * damaged.length))).tag).toHaveLength(16);
      } catch (error) {
        expect(error).toBeInstanceOf(Failure);
      }
    }),
  );
});

test("a label comes back, with the data after it", () => {
  const time = fc.bigInt(0n, NEVER);
  fc.assert(
    fc.property(fc.record({ created: time, notAfter: time, name: fc.string() }), bytes(), (label, data) => {
      expect(parseLabelled(Buffer.concat([encodeLabel(label), data]))).toEqual({ ...label, data });
    }),
  );
});

test("a change to any byte, and any cut, is refused", async () => {
  const fields = { iv: Buffer.alloc(12, 1), usesHostKey: false, isUserScoped: false, tpm: undefined };
  const plaintext = [encodeLabel({ created: 1n, notAfter: NEVER, name: "a" }), Buffer.from("secret")];
  const sound = closeEnvelope(fields, { key: deriveKey({}), plaintext });
  const open = (candidate) => decryptCredential(encodeBase64(candidate), { source: "it", name: "a", nullKey: "allow" });
  expect(String(await open(sound))).toBe("secret");
  for (let at = 0; at < sound.length; at++) {
    await expect(open(sound.with(at, sound[at] ^ 1))).rejects.toThrow(/^Cannot decrypt it: /);
    await expect(open(sound.subarray(0, at))).rejects.toThrow(/^Cannot decrypt it: /);
  }
});

test("the encodings agree with the runtime's, and undo each other", () => {
  fc.assert(
    fc.property(bytes({ maxLength: 200, size: "max" }), (data) => {
      expect(String(encodeBase64(data))).toBe(data.toString("base64").replace(/.{79}(?=.)/g, "$&\n"));
      expect(String(encodeHex(data))).toBe(data.toString("hex"));
      expect([decodeBase64(encodeBase64(data)), decodeHex(encodeHex(data))]).toEqual([data, data]);
    }),
  );
});

test("only the one right spelling of some bytes is Base64", () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(..."AQgw/=== \n!"), maxLength: 9 }), (text) => {
      const compact = text.replace(/\s/g, "");
      const lenient = Buffer.from(compact, "base64");
      expect(decodeBase64(Buffer.from(text))).toEqual(lenient.toString("base64") === compact ? lenient : undefined);
    }),
    { numRuns: 1000 },
  );
});
