import { expect, test } from "bun:test";
import { chmodSync, existsSync } from "node:fs";
import { makeBitLockerVolume } from "../../testdata/luks/foreign-volumes.ts";
import {
  addPassphrase,
  blankImage,
  isolated,
  makeVolume,
  PASSPHRASE,
  secretFile,
  setToken,
  verify,
  WITH_PASSPHRASE,
} from "../../testdata/luks/volumes.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { PROJECT, run, SDBOX, sdbox } from "../../testdata/rig/run.ts";

const volume = makeVolume();
const BINARY_KEY = Buffer.of(0, 10, 255, 13, 10);
addPassphrase(volume, BINARY_KEY);
const key = secretFile(PASSPHRASE);

test("a key file is exact bytes, cut by offset and size, and verify does not erase it", () => {
  const padded = secretFile(Buffer.concat([Buffer.from("ab"), BINARY_KEY, Buffer.from("c")]));
  const result = verify([volume, padded, "keyfile-offset=2,keyfile-size=5,keyfile-erase"]);
  expect(result).toEqual({ status: 0, stdout: `Unlocked slot 1 with the key file ${padded}\n`, stderr: "" });
  expect(existsSync(padded)).toBeTrue();
});

test("it needs no root", () => {
  const [image, readable] = [makeVolume(), secretFile(PASSPHRASE)];
  for (const path of [image, readable]) chmodSync(path, 0o444);
  const result = sdbox(["systemd-cryptsetup", "verify", image, readable, "headless"], { unprivileged: true });
  expect(result).toMatchObject({ status: 0, stderr: expect.stringContaining("can be read by every user") });
});

test.each([
  ["a final newline", [volume, secretFile(`${PASSPHRASE}\n`), "headless"], "its final newline counts"],
  ["another slot", [volume, key, "key-slot=1,headless"], "the key is wrong"],
  ["an unused slot", [volume, key, "key-slot=7"], "no key slot 7"],
  ["an endless key file", [volume, "/dev/zero", "headless"], "larger than the limit for a key"],
  ["nobody to ask", [volume], "no terminal and no password agent"],
  ["no header", [blankImage(1), key], "no valid LUKS header"],
  ["no source", ["/missing", key], "No such file or directory"],
])("%s is named", (_, args, reason) => {
  expect(verify(args)).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining(reason) });
});

test("a token that is not systemd's is left to libcryptsetup", () => {
  const image = makeVolume();
  setToken(image, 0, { type: "luks2-keyring", keyslots: ["0"], key_description: "test" });
  const script = `keyctl padd user test @s <${key} >&2; ${SDBOX} systemd-cryptsetup verify ${image} - headless`;
  expect(run(["keyctl", "session", "-", "sh", "-c", script]).stdout).toBe(
    "Unlocked slot 0 with token 0 (luks2-keyring)\n",
  );
});

test("the agents' directory without an agent does not make it wait for ever", () => {
  const script = `mkdir -p /run/systemd/ask-password; ${SDBOX} systemd-cryptsetup verify ${volume}; ls /run/systemd/ask-password`;
  const result = run(["setsid", "--wait", ...isolated(["sh", "-c", script])]);
  expect(result).toMatchObject({ stdout: "", stderr: expect.stringContaining("no password agent is running") });
});

test("an agent that watches the directory is noticed", () => {
  const agent = `${referenceCommand("systemd-tty-ask-password-agent").join(" ")} --wall`;
  const check = `import { isAgentListening } from "${PROJECT}/core/password/agent.ts"; console.log(isAgentListening())`;
  const script = `mkdir -p /run/systemd/ask-password; "$0" -e "$1"; ${agent} & until grep -qs ^inotify /proc/$!/fdinfo/*; do sleep 0.1; done; "$0" -e "$1"; kill $!`;
  expect(run(isolated(["sh", "-c", script, process.execPath, check])).stdout).toBe("false\ntrue\n");
});

test("a missing key file falls back to the passphrase", () => {
  expect(verify([volume, "/missing"], WITH_PASSPHRASE).stdout).toBe("Unlocked slot 0 with a passphrase\n");
});

test("LUKS1, a detached header and BitLocker take the right key only", () => {
  const header = blankImage(20);
  const cases = [
    [makeVolume("--type", "luks1"), key, ""],
    [makeVolume("--header", header), key, `header=${header}`],
    [makeBitLockerVolume(PASSPHRASE), key, "bitlk"],
  ];
  for (const [source, keyFile, options] of cases) {
    const statuses = [keyFile, secretFile("wrong")].map((file) => verify([source, file, `headless,${options}`]).status);
    expect({ options, statuses }).toEqual({ options, statuses: [0, 1] });
  }
});

test.each(
  [
    ["isLuks VOLUME"],
    ["isLuks -v VOLUME"],
    ["isLuks --type luks1 VOLUME"],
    ["isLuks --type LUKS2 VOLUME"],
    ["isLuks BLANK"],
    ["isLuks /missing"],
    ["isLuks VOLUME BLANK"],
    ["luksUUID VOLUME"],
    ["luksUUID BLANK"],
    ["open --test-passphrase -v VOLUME", `${PASSPHRASE}\nnext`],
    ["open --test-passphrase VOLUME", "wrong\n"],
    ["open --test-passphrase VOLUME", ""],
    ["luksOpen --test-passphrase --key-file=- VOLUME", BINARY_KEY],
    ["luksOpen --test-passphrase --key-file - VOLUME", `${PASSPHRASE}\n`],
    ["luksOpen --test-passphrase -d - --keyfile-offset 1 -l 16 VOLUME", `x${PASSPHRASE}y`],
    ["open --test-passphrase --keyfile-offset 2 -l 16 VOLUME", `\nx${PASSPHRASE}y`],
    ["open --test-passphrase -l 17 VOLUME", `${PASSPHRASE}\nmore`],
    ["open --test-passphrase -d - VOLUME", ""],
    ["open --test-passphrase -d /dev/null VOLUME"],
    ["open --test-passphrase -d KEY --keyfile-offset 16 VOLUME"],
    ["open --test-passphrase -d KEY --keyfile-offset 17 VOLUME"],
    ["--key-file KEY open --test-passphrase VOLUME name"],
    ["open --test-passphrase -d KEY -S 1 VOLUME"],
    ["open --test-passphrase -d KEY -S 7 VOLUME"],
    ["open --test-passphrase -d KEY -l 99 VOLUME"],
    ["open --test-passphrase -d /missing VOLUME"],
    ["open --test-passphrase -d KEY BLANK"],
    ["open --test-passphrase -d KEY /missing"],
    ["open --test-passphrase -d KEY --header VOLUME BLANK"],
  ].map(([line, input]) => [line, input]),
)("cryptsetup %s answers as the real one", (line, input) => {
  const args = line.split(" ").map((word) => ({ VOLUME: volume, KEY: key, BLANK: blankImage(8) })[word] ?? word);
  const { status, stdout } = run(["cryptsetup", ...args], { input });
  // Some versions add a line about tokens.
  expect(sdbox(["cryptsetup", ...args], { input })).toMatchObject({
    status,
    stdout: stdout.replace(/^No usable token.*\n/, ""),
  });
});
