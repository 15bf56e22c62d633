import { expect, test } from "bun:test";
import { copyFileSync, writeFileSync } from "node:fs";
import {
  addPassphrase,
  blankImage,
  enroll,
  makeVolume,
  PASSPHRASE,
  realEnroll,
  secretFile,
  setToken,
  slotsOf,
  tokensIn,
  verify,
  WITH_PASSPHRASE,
} from "../../testdata/luks/volumes.ts";
import { run, SDBOX, shell } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { startSoftwareTpm } from "../../testdata/rig/swtpm.ts";

function copyOf(volume) {
  const copy = blankImage(0);
  copyFileSync(volume, copy);
  return copy;
}

const mixed = makeVolume();
for (const passphrase of ["", "2", "3", "4", "5"]) addPassphrase(mixed, passphrase);
for (const [id, [type, slot]] of [
  ["systemd-recovery", 2],
  ["other", 3],
  ["systemd-fido2", 4],
  ["systemd-pkcs11", 4],
  ["systemd-tpm2", 5],
].entries()) {
  setToken(mixed, id, { type, keyslots: [String(slot)] });
}

test.each(["", "0", "1,9", "all", "empty", "password", "recovery,tpm2", "fido2", "password,recovery,3,4,5", "bad"])(
  "--wipe-slot=%s leaves what systemd leaves",
  (list) => {
    const [ours, theirs] = [enroll, realEnroll].map((tool) => {
      const volume = copyOf(mixed);
      const { status, stdout } = tool([volume, `--wipe-slot=${list}`]);
      return {
        status,
        stdout,
        slots: realEnroll([volume]).stdout,
        tokens: tokensIn(volume).filter(({ keyslots }) => keyslots.length > 0),
      };
    });
    expect(ours).toEqual(theirs);
  },
);

test("each tool unlocks with the other's recovery key", () => {
  for (const [maker, user] of [
    [enroll, realEnroll],
    [realEnroll, enroll],
  ]) {
    const volume = makeVolume();
    const { stdout } = maker([
      volume,
      "--recovery-key",
      "--wipe-slot=all",
      `--unlock-key-file=${secretFile(PASSPHRASE)}`,
    ]);
    expect(stdout).toMatch(/^([cbdefghijklnrtuv]{8}-){7}[cbdefghijklnrtuv]{8}\n$/);
    expect(user([volume, "--recovery-key"], { env: { PASSWORD: stdout.trim() } }).status).toBe(0);
    expect(slotsOf(volume)).toBe("0 recovery, 1 recovery");
  }
});

test("a new passphrase comes from a credential, and gets a slow derivation", () => {
  const [volume, CREDENTIALS_DIRECTORY] = [makeVolume(), scratchDirectory()];
  writeFileSync(`${CREDENTIALS_DIRECTORY}/cryptenroll.passphrase`, PASSPHRASE);
  writeFileSync(`${CREDENTIALS_DIRECTORY}/cryptenroll.new-passphrase`, "nëw");
  expect(enroll([volume, "--password", "--wipe-slot=password"], { env: { CREDENTIALS_DIRECTORY } }).status).toBe(0);
  expect(slotsOf(volume)).toBe("1 password");
  expect(run(["cryptsetup", "luksDump", volume]).stdout).toContain("argon2id");
  expect(run(["cryptsetup", "open", "--test-passphrase", volume], { input: "nëw" }).status).toBe(0);
});

test("a failed enrolment wipes nothing and leaves nothing", () => {
  const volume = makeVolume();
  const failures = [
    [enroll([volume, "--recovery-key", "--wipe-slot=all"], { env: { PASSWORD: "wrong" } }), "$PASSWORD is wrong"],
    [enroll([volume, "--password", "--wipe-slot=all"], WITH_PASSPHRASE), "no terminal"],
    [enroll([volume, "--tpm2-device=auto", "--tpm2-pcrlock=/p", "--wipe-slot=all"], WITH_PASSPHRASE), "pcrlock"],
    [
      shell(`$SDBOX systemd-cryptenroll ${volume} --recovery-key --wipe-slot=all >/dev/full`, WITH_PASSPHRASE),
      "No space left",
    ],
    ...[">/dev/null", ">&-"].map((nowhere) => [
      shell(`$SDBOX systemd-cryptenroll ${volume} --recovery-key --wipe-slot=all ${nowhere}`, WITH_PASSPHRASE),
      "would be printed to /dev/null",
    ]),
    [enroll([makeVolume("--type", "luks1")]), "it is a LUKS1 volume, not LUKS2"],
  ];
  for (const [result, reason] of failures)
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(reason) });
  expect([slotsOf(volume), tokensIn(volume)]).toEqual(["0 password", []]);
});

test("killed before any one of its writes, it leaves a volume that opens", async () => {
  await using tpm = await startSoftwareTpm();
  const original = makeVolume();
  for (const option of ["--recovery-key", `--tpm2-device=${tpm.device}`]) {
    const openedBy = new Set();
    for (let write = 1, isKilled = true; isKilled; write++) {
      const volume = copyOf(original);
      const killer = [
        "strace",
        "-fo",
        "/dev/null",
        "-P",
        volume,
        "-e",
        `inject=write,pwrite64:signal=KILL:when=${write}`,
      ];
      const { status, stdout } = run(
        [...killer, SDBOX, "systemd-cryptenroll", volume, option, "--wipe-slot=all"],
        WITH_PASSPHRASE,
      );
      isKilled = status !== 0;
      const result = verify([volume, "-", `tpm2-device=${tpm.device},headless`], {
        env: { PASSWORD: stdout.trim() || PASSPHRASE },
      });
      expect({ option, write, ending: status, ...result }).toMatchObject({ ending: isKilled ? 137 : 0, status: 0 });
      openedBy.add(/slot \d/.exec(result.stdout)[0]);
    }
    expect([...openedBy]).toEqual(["slot 0", "slot 1"]);
  }
});

test("a LUKS1 volume is called that", () => {
  expect(enroll([makeVolume("--type", "luks1"), "--recovery-key"], WITH_PASSPHRASE)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/it is a LUKS1 volume, not LUKS2; 'cryptsetup convert/),
  });
});
