import { expect, test } from "bun:test";
import fc from "fast-check";
import { Failure } from "../../../native/failure.ts";
import stored from "../../../testdata/luks/stored-tokens.json";
import { policyDigest } from "../../tpm/sealing/sealing-policy.ts";
import { encodeBlob, encodeParent } from "../../tpm/structures.ts";
import { readTpm2Token } from "./tpm2-token.ts";

const tokens = stored.slots.map(({ token }) => token).filter(({ type }) => type === "systemd-tpm2");

test.each(tokens)("a stored token leads to its own policy, blob and root key", async (token) => {
  const [key] = (await readTpm2Token(token)).shards;
  const policy = policyDigest({
    bank: key.bank,
    values: key.recorded,
    signer: key.signed?.signers[0],
    reference: key.signed?.reference,
    hasPin: key.hasPin,
  });
  expect(policy.toString("hex")).toBe(token["tpm2-policy-hash"]);
  expect(encodeBlob(key.wrapped).toString("base64")).toBe(token["tpm2-blob"]);
  expect(encodeParent(key.parent).toString("base64")).toBe(token.tpm2_srk);
});

test("a token with any value in any field is read or refused, and never breaks the reader", async () => {
  const argon2 = { tpm2_argon2id_memcost: 65536, tpm2_argon2id_iterations: 1, tpm2_argon2id_lanes: 1 };
  const token = { ...tokens[1], ...argon2, tpm2_pubkey_ref: "initrd" };
  const damage = (text) =>
    fc.tuple(fc.nat(text.length), fc.base64String()).map(([at, rest]) => text.slice(0, at) + rest);
  const change = fc
    .constantFrom(...Object.keys(token))
    .chain((field) => fc.tuple(fc.constant(field), fc.oneof(fc.jsonValue(), damage(String(token[field])))));
  const check = async ([field, value]) => {
    const outcome = await readTpm2Token({ ...token, [field]: value }).catch((error) => error);
    expect(outcome instanceof Failure || "shards" in outcome).toBeTrue();
  };
  await fc.assert(fc.asyncProperty(change, check), { numRuns: 500 });
});
