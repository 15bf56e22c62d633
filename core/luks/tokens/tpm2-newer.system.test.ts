// The tokens of systemd 262, and of releases after it.

import { expect, test } from "bun:test";
import { attemptsLeft, makeSigner, signCurrentState, volumeWithTpm } from "../../../testdata/luks/tpm.ts";
import { enroll, newestEnroll, setToken, tokensIn } from "../../../testdata/luks/volumes.ts";

const signer = makeSigner();
const argon2 = (memory, lanes) => [
  "--tpm2-with-pin=yes",
  `--tpm2-argon2id-memory=${memory}`,
  "--tpm2-argon2id-iterations=2",
  `--tpm2-argon2id-parallelism=${lanes}`,
];

test.each([[argon2("1M", 1)], [argon2("1000001", 3)], [["--tpm2-with-pin=direct"]]])(
  "%p opens with its PIN",
  async (args) => {
    await using t = await volumeWithTpm();
    t.add([...args, "--tpm2-pcrs=7"], { by: newestEnroll, env: { NEWPIN: "pïn" } });
    expect(t.open("", { PIN: "pïn" })).toEqual({
      status: 0,
      stdout: "Unlocked slot 1 with token 0 (systemd-tpm2)\n",
      stderr: "",
    });
    expect([t.open("", { PIN: "" }).status, attemptsLeft(t.device)]).toEqual([1, 3]);
    expect(t.open("", { PIN: "pin" }).stderr).toContain("Wrong TPM2 PIN");
    expect(attemptsLeft(t.device)).toBe(2);
  },
);

test("a token that is not understood costs no attempt, and says what it has", async () => {
  await using t = await volumeWithTpm();
  t.add(argon2("1M", 1), { by: newestEnroll, env: { NEWPIN: "pin" } });
  const [{ tpm2_argon2id_memcost, tpm2_argon2id_iterations, tpm2_argon2id_lanes, ...plain }] = tokensIn(t.volume);
  const cost = { tpm2_argon2id_memcost, tpm2_argon2id_iterations, tpm2_argon2id_lanes };
  for (const [members, cause] of [
    [{ tpm2_scrypt_n: 1 }, "it has the member tpm2_scrypt_n, which sdbox does not know"],
    [{ ...cost, "tpm2-pepper": "x" }, "tpm2-pepper"],
    [{ tpm2_argon2id_memcost }, "all three tpm2_argon2id_ fields"],
    [{ ...cost, tpm2_argon2id_memcost: 2 ** 39 }, "512G of memory"],
    [{ ...cost, tpm2_argon2id_iterations: 2 ** 31 }, "more Argon2id work than the limit"],
  ]) {
    setToken(t.volume, 0, { ...plain, ...members });
    expect(t.open("", { PIN: "pin" })).toMatchObject({ status: 1, stderr: expect.stringContaining(cause) });
  }
  expect(attemptsLeft(t.device)).toBe(3);
  t.add();
  setToken(t.volume, 1, { ...tokensIn(t.volume)[1], tpm2_note: "there is no PIN to get wrong" });
  expect(t.open().stdout).toContain("slot 2");
});

test("a policy reference binds a slot to the signatures that have it, in either tool", async () => {
  await using t = await volumeWithTpm();
  const [right, other, none] = ["initrd", "other", undefined].map((ref) => signCurrentState(t.device, signer.key, ref));
  const args = [
    "--tpm2-pcrs=7",
    `--tpm2-public-key=${signer.publicPath}`,
    "--tpm2-public-key-policyref=initrd",
    `--tpm2-signature=${right}`,
  ];
  const [theirs, ours] = [newestEnroll, enroll].map((by) => {
    enroll([t.volume, "--wipe-slot=tpm2"]);
    t.add(args, { by });
    expect(t.open(`tpm2-signature=${right}`).stdout).toContain("slot 1");
    for (const signature of [other, none])
      expect(t.open(`tpm2-signature=${signature}`).stderr).toContain("with the policy reference 'initrd'");
    return tokensIn(t.volume)[0];
  });
  expect(ours).toMatchObject({ ...theirs, "tpm2-blob": expect.any(String) });
  const unlocking = [`--unlock-tpm2-device=${t.device}`, `--tpm2-signature=${right}`, "--recovery-key"];
  expect(enroll([t.volume, ...unlocking]).status).toBe(0);
  t.add([`--tpm2-public-key=${signer.publicPath}`, "--wipe-slot=tpm2"]);
  expect(t.open(`tpm2-signature=${right}`).stderr).toContain("without a policy reference");
});
