// Enrolling, wiping and unlocking while the machine is in a state other than the one that a token expects.

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { attemptsLeft, extend, makeSigner, signCurrentState, volumeWithTpm } from "../../../testdata/luks/tpm.ts";
import {
  enroll,
  isolated,
  PASSPHRASE,
  secretFile,
  setToken,
  slotsOf,
  tokensIn,
  WITH_PASSPHRASE,
} from "../../../testdata/luks/volumes.ts";
import { SDBOX, testEnvironment } from "../../../testdata/rig/run.ts";
import { startSoftwareTpm } from "../../../testdata/rig/swtpm.ts";

const signer = makeSigner();
const signed = `--tpm2-public-key=${signer.publicPath}`;

/** Runs sdbox on a terminal, and types what `answer` returns once `prompt` has appeared. */
async function converse(args, { prompt, answer, env = {} }) {
  let screen = "";
  let hasAnswered = false;
  const closed = Promise.withResolvers();
  const data = (terminal, bytes) => {
    screen += Buffer.from(bytes);
    if (hasAnswered || !screen.includes(prompt)) return;
    hasAnswered = true;
    terminal.write(`${answer()}\n`);
  };
  const command = ["sh", "-c", '"$@"; echo "status $?"', "sh", ...isolated([SDBOX, ...args])];
  const child = Bun.spawn(command, { env: testEnvironment(env), terminal: { data, exit: closed.resolve } });
  await Promise.all([child.exited, closed.promise]);
  return screen;
}

test("a signature file that is only found is no reason to refuse an enrolment", async () => {
  await using t = await volumeWithTpm();
  const ofInitrd = signCurrentState(t.device, signer.key);
  extend(t.device, 11);
  const forged = readFileSync(signCurrentState(t.device, signer.key), "utf8").replace(/"sig":"..../, '"sig":"AAAA');
  const others = ["", "{}", "garbage", forged].map(secretFile);
  const add = (found, ...args) =>
    enroll([t.volume, `--tpm2-device=${t.device}`, signed, ...args], {
      ...WITH_PASSPHRASE,
      files: { "systemd/tpm2-pcr-signature.json": found },
    });
  for (const found of [ofInitrd, signCurrentState(t.device, makeSigner().key), ...others]) {
    expect(add(found, `--tpm2-signature=${found}`).status).toBe(1);
    expect(add(found, "--wipe-slot=all").stderr).toContain("cannot be shown to unlock");
    expect(add(found)).toMatchObject({ status: 0, stderr: expect.stringContaining("has not been tried") });
    expect(t.open(`tpm2-signature=${signCurrentState(t.device, signer.key)}`).stdout).toContain("slot 1");
    enroll([t.volume, "--wipe-slot=tpm2"]);
  }
  expect(add(signCurrentState(t.device, signer.key), "--wipe-slot=all").status).toBe(0);
});

test("a wipe that leaves only TPM slots says so if none opens, and goes on in a script", async () => {
  const wipe = (t, ...args) =>
    enroll([t.volume, "--wipe-slot=password", ...args], {
      env: { PASSWORD: PASSPHRASE, SYSTEMD_TPM2_DEVICE: t.device, SYSTEMD_LOG_LEVEL: "err" },
    });
  const warning = (cause) => ({
    status: 0,
    stderr: expect.stringMatching(new RegExp(`none of them opens it now: .*${cause}`)),
  });
  const cases = [
    [(t) => [extend(t.device, 7), wipe(t)], warning("PCR 7")],
    [(t) => [extend(t.device, 7), wipe(t, `--tpm2-device=${t.device}`, signed)], warning("PCR 7.*signed PCR policy")],
    [(t) => [wipe({ ...t, device: "/dev/no-tpm" })], warning("/dev/no-tpm")],
    [
      (t) => [
        t.add(["--tpm2-pcrs=14", "--tpm2-with-pin=yes"], { env: { NEWPIN: "pin" } }),
        extend(t.device, 7),
        wipe(t),
      ],
      { status: 0, stderr: "" },
    ],
    [
      (t) => [enroll([t.volume, "--recovery-key"], WITH_PASSPHRASE), extend(t.device, 7), wipe(t)],
      { status: 0, stderr: "" },
    ],
    [(t) => [wipe(t)], { status: 0, stderr: "" }],
  ];
  for (const [steps, expected] of cases) {
    await using t = await volumeWithTpm();
    t.add();
    expect(steps(t).at(-1)).toMatchObject(expected);
    expect([slotsOf(t.volume).includes("password"), attemptsLeft(t.device)]).toEqual([false, 3]);
  }
});

test("on a terminal such a wipe needs a yes", async () => {
  await using t = await volumeWithTpm();
  t.add();
  extend(t.device, 7);
  const args = ["systemd-cryptenroll", t.volume, "--wipe-slot=0", `--unlock-tpm2-device=${t.device}`];
  expect(await converse(args, { prompt: "[y/N]", answer: () => "" })).toMatch(/PCR 7.*No slot was wiped.*status 1/s);
  expect(slotsOf(t.volume)).toBe("0 password, 1 tpm2");
  expect(await converse(args, { prompt: "[y/N]", answer: () => "y" })).toContain("status 0");
  expect(slotsOf(t.volume)).toBe("1 tpm2");
});

test("PCRs may move on while the PIN is typed", async () => {
  await using t = await volumeWithTpm();
  await using ahead = await startSoftwareTpm();
  extend(ahead.device, 11, 11);
  const entries = [t, ahead].flatMap(
    ({ device }) => JSON.parse(readFileSync(signCurrentState(device, signer.key), "utf8")).sha256,
  );
  const options = `tpm2-device=${t.device},tpm2-signature=${secretFile(JSON.stringify({ sha256: entries }))}`;
  t.add([signed, "--tpm2-with-pin=yes"], { env: { NEWPIN: "pin" } });
  const typeAfter = (pcr) =>
    converse(["systemd-cryptsetup", "verify", t.volume, "-", options], {
      prompt: "TPM2 PIN:",
      answer: () => [extend(t.device, pcr), "pin"][1],
      env: WITH_PASSPHRASE.env,
    });
  expect(await typeAfter(11)).toContain("Unlocked slot 1 with token 0");
  expect(await typeAfter(7)).toMatch(/PCR 7 \S+ has changed.*Unlocked slot 0/s);
  expect(attemptsLeft(t.device)).toBe(3);
});

test("a token with an unknown member takes a PIN that is typed after the warning", async () => {
  await using t = await volumeWithTpm();
  t.add(["--tpm2-with-pin=yes"], { env: { NEWPIN: "pin" } });
  setToken(t.volume, 0, { ...tokensIn(t.volume)[0], tpm2_later: 1 });
  const args = ["systemd-cryptsetup", "verify", t.volume, "-", `tpm2-device=${t.device}`];
  const screen = await converse(args, { prompt: "TPM2 PIN:", answer: () => "pin", env: { PIN: "wrong" } });
  expect(screen).toMatch(/tpm2_later.*Please enter.*Unlocked slot 1/s);
  expect(attemptsLeft(t.device)).toBe(3);
});

/** TPM2_HierarchyChangeAuth for the owner, from no password to "pw". */
const SET_OWNER_PASSWORD = "80020000001f00000129400000010000000940000009000000000000027077";

test("an owner password is named, and is not taken for a wrong PIN", async () => {
  await using t = await volumeWithTpm();
  const socket = connect(t.device.replace("swtpm:path=", ""));
  socket.write(Buffer.from(SET_OWNER_PASSWORD, "hex"));
  const reply = await new Promise((resolve) => socket.once("data", resolve));
  await new Promise((resolve) => socket.end().once("close", resolve));
  expect(reply.readUInt32BE(6)).toBe(0);
  expect(() => t.add()).toThrow("the TPM has an owner password");

  await using other = await volumeWithTpm();
  other.add(["--tpm2-with-pin=yes"], { env: { NEWPIN: "pin" } });
  setToken(other.volume, 0, { ...tokensIn(other.volume)[0], tpm2_srk: undefined });
  expect(other.open(`tpm2-device=${t.device}`, { PIN: "pin" }).stderr).toMatch(/^[^\n]*has an owner password/);
});
