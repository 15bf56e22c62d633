import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { Authenticator } from "../../../native/fido2/authenticator.ts";
import { plugInSecurityKey } from "../../../testdata/luks/security-key.ts";
import {
  enroll,
  makeVolume,
  mustEnroll,
  realEnroll,
  secretFile,
  slotsOf,
  tokensIn,
  verify,
} from "../../../testdata/luks/volumes.ts";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";

// systemd reads $PIN when it unlocks, but not when it enrols.
const env = { PIN: "1234", CREDENTIALS_DIRECTORY: scratchDirectory() };
writeFileSync(`${env.CREDENTIALS_DIRECTORY}/cryptenroll.fido2-pin`, env.PIN);
const open = (volume, key, variables = env) =>
  verify([volume, "-", `fido2-device=${key.path},headless,token-timeout=1ms`], { env: variables });

test.each([
  [{ pin: "1234" }, []],
  [{}, []],
  [{ pin: "1234" }, ["--fido2-with-client-pin=no", "--fido2-with-user-presence=no"]],
  [{ insistsOnTouch: true }, ["--fido2-with-user-presence=no"]],
  [{ verifiesUser: true }, ["--fido2-with-user-verification=yes"]],
  [{ verifiesUser: true, protects: true }, ["--fido2-with-user-verification=yes"]],
  [{ verifiesUser: true, protects: true, pin: "1234" }, ["--fido2-with-user-verification=yes"]],
  [{ verifiesUser: true, protects: true, pin: "1234" }, []],
])("%j %p: each tool opens the other's token", async (settings, args) => {
  await using key = await plugInSecurityKey({ seed: "a", ...settings });
  const [ours, theirs] = [enroll, realEnroll].map((by) => {
    const volume = makeVolume();
    mustEnroll([volume, `--fido2-device=${key.path}`, ...args], { by, env });
    expect(open(volume, key).stdout).toBe("Unlocked slot 1 with token 0 (systemd-fido2)\n");
    for (const tool of [enroll, realEnroll]) {
      expect(tool([volume, `--unlock-fido2-device=${key.path}`, "--recovery-key"], { env }).status).toBe(0);
    }
    return tokensIn(volume)[0];
  });
  expect(ours).toEqual({ ...theirs, "fido2-credential": expect.any(String), "fido2-salt": expect.any(String) });
  const protection = (token) => Buffer.from(token["fido2-credential"], "base64")[0];
  expect(protection(ours)).toBe(protection(theirs));
});

test("the PIN goes only to the key that holds the credential", async () => {
  await using first = await plugInSecurityKey({ seed: "a", pin: "other", retries: 1 });
  await using second = await plugInSecurityKey({ seed: "b", pin: "1234" });
  const volume = makeVolume();
  mustEnroll([volume, `--fido2-device=${second.path}`], { env });
  expect(open(volume, first)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("not the one that was enrolled"),
  });
  expect(open(volume, second, { PIN: "4321" }).stderr).toContain("Wrong security token PIN");
  mustEnroll([volume, `--fido2-device=${first.path}`], { env: { PIN: "other" } });
  expect(open(volume, first, { PIN: "other" }).stdout).toContain("slot 2");
});

function retriesOf({ path }) {
  using device = new Authenticator(path);
  return device.pinRetries();
}

test.each([{}, { verifiesUser: true }, { verifiesUser: true, protects: true }, { insistsOnPin: true }])(
  "the PIN of a token with user verification does not go to another key: %j",
  async (settings) => {
    await using own = await plugInSecurityKey({ seed: "a", pin: "1234", verifiesUser: true, protects: true });
    await using other = await plugInSecurityKey({ seed: "b", pin: "other", ...settings });
    const volume = makeVolume();
    mustEnroll([volume, `--fido2-device=${own.path}`, "--fido2-with-user-verification=yes"], { env });
    expect(open(volume, other).stderr).toContain("not the one that was enrolled");
    expect([retriesOf(other), open(volume, own).status]).toEqual([8, 0]);
  },
);

test("a key that says nothing without its PIN opens, but no stored PIN blocks one", async () => {
  await using own = await plugInSecurityKey({ seed: "a", pin: "1234", insistsOnPin: true });
  await using other = await plugInSecurityKey({ seed: "b", pin: "other", insistsOnPin: true, retries: 3 });
  const volume = makeVolume();
  mustEnroll([volume, `--fido2-device=${own.path}`], { env });
  expect([open(volume, own).status, open(volume, other).status, retriesOf(other)]).toEqual([0, 1, 3]);
});

test("a credential that could not be found again is not enrolled", async () => {
  await using key = await plugInSecurityKey({ seed: "a", pin: "1234", protects: "always" });
  expect(() => mustEnroll([makeVolume(), `--fido2-device=${key.path}`], { env })).toThrow("hides the new credential");
});

test("a salt file and options stand in for the token", async () => {
  await using key = await plugInSecurityKey({ seed: "a", pin: "1234" });
  const [volume, salt] = [makeVolume(), secretFile("s".repeat(32))];
  const args = [volume, `--fido2-device=${key.path}`, "--fido2-parameters-in-header=no"];
  expect(enroll(args).stderr).toContain("needs --fido2-salt-file=");
  const [options] = /fido2-cid=.*/.exec(mustEnroll([...args, `--fido2-salt-file=${salt}`], { env }).stderr);
  expect(slotsOf(volume)).toBe("0 password, 1 password");
  expect(verify([volume, salt, `fido2-device=${key.path},${options}`], { env }).stdout).toContain(
    "slot 1 with the fido2 key",
  );
});
