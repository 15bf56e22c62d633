import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { pcrlockMachine } from "../../../testdata/luks/pcrlock.ts";
import { attemptsLeft, extend, makeSigner, signCurrentState, volumeWithTpm } from "../../../testdata/luks/tpm.ts";
import { enroll, realEnroll, secretFile, setToken, tokensIn } from "../../../testdata/luks/volumes.ts";
import { ukiWith } from "../../../testdata/tpm/files.ts";

const EIGHT = ["a", "b", "c", "d", "e", "f", "g", "one"];

async function lockedVolume(choices, args = []) {
  const t = await volumeWithTpm([7, 11]);
  const lock = pcrlockMachine(t.device);
  for (const pcr of Object.keys(choices)) lock.measure(Number(pcr), "one");
  lock.makePolicy(choices);
  t.add([`--tpm2-pcrlock=${lock.policy}`, ...args], { by: realEnroll, env: { NEWPIN: "pin" } });
  return { ...t, ...lock, named: `tpm2-pcrlock=${lock.policy}` };
}

test.each([
  [{ 14: ["one"] }, []],
  [{ 14: EIGHT }, ["--tpm2-pcrs=7"]],
  [{ 2: ["one", "two"], 3: ["one"], 13: ["zero", "one", "two"], 14: ["one"] }, ["--tpm2-with-pin=yes"]],
])("%j %p opens until a PCR leaves the policy", async (choices, args) => {
  await using t = await lockedVolume(choices, args);
  const env = { PIN: "pin" };
  expect(t.open(t.named, env).stdout).toBe("Unlocked slot 1 with token 0 (systemd-tpm2)\n");
  expect(t.open("", env, { "systemd/pcrlock.json": t.policy }).status).toBe(0);
  expect(t.open("", env, { "credentials/@encrypted/pcrlock.os": t.credential }).status).toBe(0);
  expect(t.open("", env).stderr).toContain("there is no pcrlock.json and no pcrlock credential");
  const check = () =>
    enroll([t.volume, `--check-uki=${ukiWith({ ".linux": "x" })}`, `--tpm2-device=${t.device}`, `--${t.named}`]);
  expect(check().status).toBe(0);
  extend(t.device, 14);
  expect(t.open(t.named, env).stderr).toContain("does not allow this value of PCR 14");
  expect(check()).toMatchObject({ status: 1, stdout: expect.stringContaining("PCR 14") });
  expect(attemptsLeft(t.device)).toBe(3);
});

test("a token with a signed policy as well needs both", async () => {
  const signer = makeSigner();
  await using t = await lockedVolume({ 14: ["one", "two"] }, [
    `--tpm2-public-key=${signer.publicPath}`,
    "--tpm2-with-pin=yes",
    "--tpm2-pcrs=7",
  ]);
  const signature = `tpm2-signature=${signCurrentState(t.device, signer.key)}`;
  expect(tokensIn(t.volume)[0]["tpm2-blob"]).toHaveLength(2);
  const statuses = [t.named, signature, `${t.named},${signature}`].map(
    (options) => t.open(options, { PIN: "pin" }).status,
  );
  expect(statuses).toEqual([1, 1, 0]);
  expect([t.open(`${t.named},${signature}`, { PIN: "wrong" }).status, attemptsLeft(t.device)]).toEqual([1, 2]);
});

test("the policy must be the one that the TPM holds", async () => {
  await using t = await lockedVolume({ 14: ["one"] });
  const old = secretFile(readFileSync(t.policy));
  t.makePolicy({ 14: ["one", "two"] });
  expect(t.open(`tpm2-pcrlock=${old}`).stderr).toContain("is out of date");
  const copies = {
    "systemd/pcrlock.json": old,
    "credentials/@encrypted/pcrlock.broken": old,
    "credentials/@encrypted/pcrlock.os": t.credential,
  };
  expect(t.open("", {}, copies)).toMatchObject({ status: 0, stderr: "" });
  expect(t.open(`tpm2-pcrlock=${secretFile("{")}`).stderr).toContain("it needs a pcrlock policy: Cannot read");
  const other = pcrlockMachine(t.device);
  other.makePolicy({ 2: [] });
  expect(t.open(`tpm2-pcrlock=${other.policy}`).stderr).toContain("is for another NV index");
  // As systemd 255 writes it.
  setToken(t.volume, 0, { ...tokensIn(t.volume)[0], tpm2_pcrlock_nv: undefined });
  expect(enroll([t.volume, `--unlock-tpm2-device=${t.device}`, `--${t.named}`, "--recovery-key"]).status).toBe(0);
});
