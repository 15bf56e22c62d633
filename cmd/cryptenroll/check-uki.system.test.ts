import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { hash } from "../../core/tpm/banks.ts";
import { extendPcr, openTpm } from "../../core/tpm/tpm.ts";
import { extend, volumeWithTpm } from "../../testdata/luks/tpm.ts";
import { enroll, realEnroll, setToken, tokensIn } from "../../testdata/luks/volumes.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { startSoftwareTpm } from "../../testdata/rig/swtpm.ts";
import { fileWith, keyFiles, ukiWith } from "../../testdata/tpm/files.ts";

const [key, otherKey] = [keyFiles(), keyFiles()];
const SECTIONS = { ".linux": "kernel", ".osrel": "ID=os\n", ".cmdline": "quiet" };
const signedBy = `--tpm2-public-key=${key.public}`;

const signatures = (parts, ...args) =>
  mustRun([SDBOX, "systemd-measure", "sign", `--uki=${ukiWith(...parts)}`, `--private-key=${key.pkcs8}`, ...args]);
const signedUki = (...args) => ukiWith({ ...SECTIONS, ".pcrsig": `${signatures([SECTIONS], ...args)}\0` });
const check = (t, uki, ...args) =>
  enroll([t.volume, `--check-uki=${uki}`, ...args], { env: { SYSTEMD_TPM2_DEVICE: t.device } });
const verdict = (status, text) => ({ status, stdout: expect.stringContaining(text) });

/** Does what the stub and the initrd do to PCR 11. */
function boot(device, sections) {
  using tpm = openTpm(device);
  for (const text of [...Object.entries(sections).flatMap(([name, data]) => [`${name}\0`, data]), "enter-initrd"])
    extendPcr(tpm, { pcr: 11, digests: [{ bank: "sha256", digest: hash("sha256", Buffer.from(text)) }] });
}

test.each([[enroll], [realEnroll]])("an image passes just if its boot unlocks the volume", async (by) => {
  await using t = await volumeWithTpm([7]);
  t.add([signedBy, "--tpm2-pcrs=7"], { by });
  const good = signatures([SECTIONS]);
  const cases = [
    [good, 0, "certificate by which the image is accepted"],
    [signatures([SECTIONS], "--phase=enter-initrd", "--bank=sha256"), 0, "token 0 (systemd-tpm2) will open\n"],
    [signatures([SECTIONS], `--private-key=${otherKey.pkcs8}`), 1, "no signature by the enrolled key"],
    [signatures([SECTIONS], "--bank=sha1"), 1, "for the sha256 bank"],
    [signatures([SECTIONS], "--phase=enter-initrd:leave-initrd"), 1, "only for enter-initrd:leave-initrd"],
    [signatures([SECTIONS], "--policyref=initrd"), 1, "without a policy reference"],
    [signatures([{ ...SECTIONS, ".cmdline": "loud" }]), 1, "changed after signing"],
    [good.replaceAll(/"sig":"......../g, '"sig":"AAAAAAAA'), 1, "is not valid"],
    ["{", 1, "Cannot read the image's .pcrsig section"],
  ];
  const before = readFileSync(t.volume);
  for (const [text, status, cause] of cases)
    expect(check(t, ukiWith({ ...SECTIONS, ".pcrsig": text }))).toMatchObject(verdict(status, cause));
  expect(check(t, ukiWith(SECTIONS))).toMatchObject(verdict(1, "has no .pcrsig section"));
  expect(readFileSync(t.volume).equals(before)).toBeTrue();
  boot(t.device, SECTIONS);
  for (const [text, status] of cases) expect(t.open(`tpm2-signature=${fileWith(text)}`).status).toBe(status);
  extend(t.device, 7);
  expect(check(t, signedUki())).toMatchObject(verdict(1, "PCR 7"));
});

test("fixed PCRs are compared as they will be in the initrd", async () => {
  await using t = await volumeWithTpm([0, 4, 7, 9, 10, 15]);
  boot(t.device, SECTIONS);
  const [running, next] = [ukiWith(SECTIONS), ukiWith({ ...SECTIONS, ".linux": "newer" })];
  for (const [pcrs, expected, cause] of [
    ["0+7", [0, 0], "PCR 0 (platform-code): the firmware"],
    ["11", [0, 1], "PCR 11 (kernel-boot) will not be as at enrolment"],
    ["4+7", [0, 1], "PCR 4 (boot-loader-code), which changes with each image"],
    ["9", [0, 1], "changes with each image"],
    [`4:sha256=${"1".repeat(64)}`, [1, 2], "may or may not unlock"],
    ["10", [2, 2], "PCR 10 (ima)"],
    ["15", [1, 1], "PCR 15"],
    [`15:sha256=${"0".repeat(64)}`, [0, 0], "will unlock"],
  ]) {
    t.add([`--tpm2-pcrs=${pcrs}`, "--wipe-slot=tpm2"]);
    const results = [running, next].map((uki) => check(t, uki));
    expect([pcrs, ...results.map(({ status }) => status)]).toEqual([pcrs, ...expected]);
    expect(results[1].stdout).toContain(cause);
  }
});

test("one token that opens is enough, and what cannot be known is not promised", async () => {
  await using t = await volumeWithTpm();
  const uki = signedUki();
  expect(check(t, uki)).toMatchObject({ status: 1, stderr: expect.stringContaining("has no TPM2 token") });
  t.add([signedBy]);
  const absent = { ...t, device: "/dev/no-tpm" };
  expect(check(absent, uki)).toMatchObject(verdict(2, "cannot be read without the TPM"));
  expect(check(absent, ukiWith(SECTIONS)).status).toBe(1);
  expect(check(absent, uki, `--tpm2-device=${t.device}`).status).toBe(0);
  expect(check(t, uki, "--tpm2-device=/dev/no-tpm").stderr).toContain("Cannot open the TPM");
  await using other = await startSoftwareTpm();
  expect(check({ ...t, device: other.device }, uki)).toMatchObject(verdict(1, "another TPM"));
  setToken(t.volume, 0, { ...tokensIn(t.volume)[0], tpm2_later: 1 });
  expect(check(t, uki)).toMatchObject(verdict(2, "tpm2_later"));
  t.add([signedBy, "--tpm2-pcrs=", "--tpm2-with-pin=yes"], { env: { NEWPIN: "pin" } });
  expect(check(absent, uki)).toMatchObject(verdict(0, "token 1 (systemd-tpm2) will open with its PIN"));
  for (const option of ["--wipe-slot=0", "--recovery-key", "--tpm2-pcrs=7", "--unlock-key-file=/k"])
    expect(check(t, uki, option).stderr).toContain("changes nothing");
  expect(check(t, t.volume).stderr).toContain("as a PE file");
});

test("each profile and device tree is predicted, and the default profile decides", async () => {
  await using t = await volumeWithTpm();
  t.add([signedBy]);
  const profiles = [{ ".profile": "ID=main" }, { ".profile": "ID=rescue", ".cmdline": "single" }];
  const withSignature = (index) =>
    ukiWith(
      SECTIONS,
      ...profiles.with(index, {
        ...profiles[index],
        ".pcrsig": signatures([SECTIONS, ...profiles], `--uki-profile=${index}`),
      }),
    );
  expect(check(t, withSignature(0))).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/profile 0, will unlock.*profile 1, will not/s),
  });
  expect(check(t, withSignature(1)).status).toBe(1);
  const trees = [SECTIONS, { ".dtbauto": "a" }, { ".dtbauto": "b" }];
  expect(check(t, ukiWith(...trees, { ".pcrsig": signatures(trees) }))).toMatchObject(verdict(2, ".dtbauto"));
});
