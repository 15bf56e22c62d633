import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { extend, makeSigner, signCurrentState, storePrimary, volumeWithTpm } from "../../../testdata/luks/tpm.ts";
import {
  addPassphrase,
  enroll,
  mustEnroll,
  PASSPHRASE,
  realEnroll,
  secretFile,
  setToken,
  slotsOf,
  tokensIn,
  verify,
  WITH_PASSPHRASE,
} from "../../../testdata/luks/volumes.ts";
import { run, SDBOX } from "../../../testdata/rig/run.ts";
import { startSoftwareTpm } from "../../../testdata/rig/swtpm.ts";
import { Unsealer } from "../../tpm/sealing/unseal.ts";
import { openTpm } from "../../tpm/tpm.ts";
import { readTpm2Token } from "./tpm2-token.ts";

const signer = makeSigner();
const ZEROS = "0".repeat(64);

test.each([
  [[]],
  [["--tpm2-pcrs="]],
  [["--tpm2-pcrs=secure-boot-policy+14", "--tpm2-pcrs=0", "--tpm2-with-pin=yes"]],
  [["--tpm2-pcrs=7:sha1"]],
])("%p: each tool opens the other's token, and both write the same policy", async (args) => {
  await using t = await volumeWithTpm();
  const env = { PIN: "pïn", NEWPIN: "pïn" };
  t.add(args, { env, by: realEnroll });
  const [theirs] = tokensIn(t.volume);
  expect(t.open("", env).stdout).toBe("Unlocked slot 1 with token 0 (systemd-tpm2)\n");
  enroll([t.volume, "--wipe-slot=tpm2"]);
  t.add(args, { env });
  const { sdbox_pcr_values, ...ours } = tokensIn(t.volume)[0];
  const random = { "tpm2-blob": expect.any(String), ...(theirs.tpm2_salt && { tpm2_salt: expect.any(String) }) };
  expect(ours).toEqual({ ...theirs, ...random });
  expect(Object.keys(sdbox_pcr_values).map(Number)).toEqual(theirs["tpm2-pcrs"]);
  expect(t.realOpen(env).status).toBe(0);
});

test("a refusal names the PCR that changed, or else those that are bound", async () => {
  await using t = await volumeWithTpm();
  t.add(["--tpm2-pcrs=7+14"]);
  extend(t.device, 14);
  expect(t.open()).toMatchObject({ status: 1, stderr: expect.stringContaining("): PCR 14 (shim-policy) has changed") });
  const [token] = tokensIn(t.volume);
  // A record that is missing, malformed or untrue is not repeated to the user.
  for (const sdbox_pcr_values of [undefined, "nonsense", { 7: ZEROS, 14: ZEROS }]) {
    setToken(t.volume, 0, { ...token, sdbox_pcr_values });
    expect(t.open().stderr).toContain("bound to PCR 7 (secure-boot-policy) and PCR 14 (shim-policy)");
  }
});

test("a refusal names a wrong PIN, a lock-out and another TPM", async () => {
  await using t = await volumeWithTpm();
  t.add(["--tpm2-with-pin=yes"], { env: { NEWPIN: "right" } });
  expect(t.open().stderr).toContain("needs the right PIN");
  for (let round = 0; round < 3; round++) expect(t.open("", { PIN: "wrong" }).stderr).toContain("Wrong TPM2 PIN");
  expect(t.open("", { PIN: "right" })).toMatchObject({ status: 1, stderr: expect.stringContaining("lock-out") });
  t.add();
  expect(t.open().stdout).toContain("slot 2");
  await using other = await startSoftwareTpm();
  expect(t.open(`tpm2-device=${other.device}`).stderr).toContain("another TPM");
  // The same policy is enrolled anew there, since the token that has it does not open.
  extend(other.device, 7);
  expect(mustEnroll([t.volume, `--tpm2-device=${other.device}`]).stderr).toContain("key slot 3");
});

test("an empty PIN is not enrolled", async () => {
  await using t = await volumeWithTpm();
  expect(() => t.add(["--tpm2-with-pin=yes"], { env: { NEWPIN: "" } })).toThrow("the new PIN is empty");
});

test("stale, pcrlock and malformed tokens before a good one cost no attempt", async () => {
  await using t = await volumeWithTpm();
  for (const pcrs of ["14", "14+0", "14+1", "14+2"])
    t.add([`--tpm2-pcrs=${pcrs}`, "--tpm2-with-pin=yes"], { env: { NEWPIN: "old" } });
  const [, , third, fourth] = tokensIn(t.volume);
  setToken(t.volume, 2, { ...third, tpm2_pcrlock: true });
  setToken(t.volume, 3, { ...fourth, "tpm2-pcrs": [99] });
  extend(t.device, 14);
  t.add(["--tpm2-with-pin=yes"], { env: { NEWPIN: "new" } });
  const { stdout, stderr } = t.open("", { PIN: "new" });
  expect(stdout).toBe("Unlocked slot 5 with token 4 (systemd-tpm2)\n");
  expect(stderr).toMatch(/^(.*PCR 14.*\n){2}.*token 2.*pcrlock.*\n.*token 3.*field tpm2-pcrs.*\n$/);
});

test("a signed policy opens in the signed state only, and otherwise falls back to the passphrase", async () => {
  await using t = await volumeWithTpm();
  const signature = signCurrentState(t.device, signer.key);
  const signed = [`--tpm2-public-key=${signer.publicPath}`, `--tpm2-signature=${signature}`];
  t.add(signed, { by: realEnroll });
  expect(t.add(signed).stderr).toContain("already enrolled as key slot 1");
  expect(t.open(`tpm2-signature=${signature}`).stdout).toContain("slot 1");
  for (const option of ["", "tpm2-signature=/missing"]) {
    expect(t.open(option, { PASSWORD: PASSPHRASE }).stdout).toBe("Unlocked slot 0 with a passphrase\n");
  }
  expect(t.open(`tpm2-signature=${signCurrentState(t.device, makeSigner().key)}`).stderr).toContain(
    "no signature by the enrolled key",
  );
  const damaged = JSON.parse(readFileSync(signature, "utf8"));
  damaged.sha256[0].sig = Buffer.alloc(256, 1).toString("base64");
  expect(t.open(`tpm2-signature=${secretFile(JSON.stringify(damaged))}`).stderr).toContain(
    "signature for the current state is not valid",
  );

  extend(t.device, 11);
  expect(t.open(`tpm2-signature=${signature}`).stderr).toContain("no signature for the current state of PCR 11");
  expect(enroll([t.volume, `--tpm2-device=${t.device}`, ...signed, "--wipe-slot=all"], WITH_PASSPHRASE).status).toBe(1);
  expect(slotsOf(t.volume)).toBe("0 password, 1 tpm2");
  expect(t.open(`tpm2-signature=${signCurrentState(t.device, signer.key)}`).stdout).toContain("slot 1");
});

test.each(["ecc", "rsa"])(
  "%s: a stored root key, sealing without the TPM, and a derived primary",
  async (algorithm) => {
    await using t = await volumeWithTpm();
    const root = storePrimary(t.device, { handle: 0x81000001, algorithm, isRootKey: true });
    const env = { PIN: "pin", NEWPIN: "pin" };
    const offline = [`--tpm2-device-key=${root}`, `--tpm2-pcrs=1:sha256=${ZEROS}`, "--tpm2-with-pin=yes"];
    for (const by of [enroll, realEnroll]) {
      for (const args of [[`--tpm2-device=${t.device}`], offline]) {
        mustEnroll([t.volume, ...args], { by, env });
        expect([t.open("", env).status, t.realOpen(env).status]).toEqual([0, 0]);
        enroll([t.volume, "--wipe-slot=tpm2,recovery"]);
      }
    }
    storePrimary(t.device, { handle: 0x81000002, algorithm, isRootKey: false });
    t.add(["--tpm2-seal-key-handle=0x81000002"]);
    setToken(t.volume, 0, { ...tokensIn(t.volume)[0], tpm2_srk: undefined });
    expect([t.open().status, t.realOpen().status]).toEqual([0, 0]);

    const blob = secretFile(Buffer.from(tokensIn(t.volume)[0]["tpm2-blob"], "base64"));
    run(["cryptsetup", "token", "remove", "--token-id=0", t.volume]);
    expect(verify([t.volume, blob, `tpm2-device=${t.device},tpm2-pcrs=7`]).stdout).toContain(
      "slot 1 with the tpm2 key in",
    );
  },
);

test("a slot that cannot be tried never becomes the only one", async () => {
  await using t = await volumeWithTpm();
  for (const option of [`--tpm2-pcrs=7:sha256=${ZEROS}`, `--tpm2-public-key=${signer.publicPath}`]) {
    const result = enroll([t.volume, `--tpm2-device=${t.device}`, option, "--wipe-slot=all"], WITH_PASSPHRASE);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("cannot be shown to unlock") });
    expect(slotsOf(t.volume)).toBe("0 password");
  }
  t.add(["--wipe-slot=all"]);
  const again = enroll([t.volume, `--unlock-tpm2-device=${t.device}`, `--tpm2-device=${t.device}`, "--wipe-slot=tpm2"]);
  expect([again.status, slotsOf(t.volume), t.open().status]).toEqual([0, "1 tpm2", 0]);
});

test("enrolling again with a PIN changes the PIN", async () => {
  await using t = await volumeWithTpm();
  for (const NEWPIN of ["old", "new"]) t.add(["--tpm2-with-pin=yes"], { env: { NEWPIN } });
  expect([slotsOf(t.volume), t.open("", { PIN: "new" }).status]).toEqual(["0 password, 2 tpm2", 0]);
});

test("the empty password is tried when the token or its device is absent", async () => {
  await using t = await volumeWithTpm();
  addPassphrase(t.volume, "");
  expect(t.open("try-empty-password").stdout).toContain("the empty password");
  t.add();
  const { stdout, stderr } = t.open("tpm2-device=/dev/no-tpm,token-timeout=500ms,try-empty-password");
  expect(stdout).toBe("Unlocked slot 1 with the empty password\n");
  expect(stderr).toStartWith("Waiting for the device");
});

test("the secret does not cross to the TPM in the clear", async () => {
  await using t = await volumeWithTpm();
  const traced = (...args) =>
    run(["strace", "-f", "-xx", "-s9999", "-e", "read,write", SDBOX, ...args], WITH_PASSPHRASE).stderr;
  const sealing = traced("systemd-cryptenroll", t.volume, `--tpm2-device=${t.device}`);
  const unsealing = traced("systemd-cryptsetup", "verify", t.volume, "-", `tpm2-device=${t.device},headless`);
  const [key] = (await readTpm2Token(tokensIn(t.volume)[0])).shards;
  using tpm = openTpm(t.device);
  using unsealer = new Unsealer(tpm, key);
  const escaped = (bytes) => bytes.toString("hex").replace(/../g, "\\x$&");
  for (const trace of [sealing, unsealing]) {
    expect(trace).toContain(escaped(key.wrapped.privateArea));
    expect(trace).not.toContain(escaped(unsealer.unseal()));
  }
});
