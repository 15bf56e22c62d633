// The recipe of docs/initrd.md from end to end, under OVMF with Secure Boot on. Each test is one boot of one machine.

import { expect, test } from "bun:test";
import {
  bootSecurely,
  enrolTpm,
  makeSecureMachine,
  PROMPT,
  recipeStep,
  VERSIONS,
} from "../../testdata/uki/secure-machine.ts";

const [FIRST, SECOND, WRONG] = VERSIONS;
const ENTRIES = "ls /efi/EFI/Linux | cut -d- -f2-";
/** What a kernel package runs. */
const asPackage = (version) => `run-parts -a ${version} -a /boot/vmlinuz-${version} /etc/kernel/postinst.d`;
const state = {
  booted: "bootctl --print-stub-path | cut -d- -f2-",
  secureBoot: "bootctl status | grep 'Secure Boot:'",
};

const machine = await makeSecureMachine();
let recoveryKey = "";

function expectUnattended({ console, checks }, booted) {
  expect(console).not.toContain(PROMPT);
  expect(checks.booted.stdout).toBe(`${booted}\n`);
  expect(checks.secureBoot.stdout).toContain("enabled (user)");
}

test("with our keys enrolled, the first kernel boots with the passphrase, enrols the TPM and is blessed", async () => {
  const result = await enrolTpm(machine, { ...state, entries: ENTRIES });
  recoveryKey = result.recoveryKey;
  expect(recoveryKey).toMatch(/^([a-z]{8}-){7}[a-z]{8}$/);
  expect(result.checks.secureBoot.stdout).toContain("enabled (user)");
  expect(result.checks.entries.stdout).toBe(`${FIRST}.efi\n`);
});

test("it unlocks with no prompt, and a second kernel passes the checks", async () => {
  const result = await bootSecurely(machine, {
    checks: {
      ...state,
      uncounted: "systemd-bless-boot",
      install: `VERSION=${SECOND}\n${recipeStep(6)}`,
      entries: ENTRIES,
      foreign: `set -e; cd /tmp; mkdir /efi/other; stub=/usr/lib/systemd/boot/efi/addonx64.efi.stub
        ukify genkey --secureboot-private-key=key --secureboot-certificate=crt
        cp $stub /efi/other/plain.efi
        cp /boot/vmlinuz-${FIRST} /efi/other/debian.efi
        systemd-sbsign sign --private-key=key --certificate=crt --output=/efi/other/stranger.efi $stub
        systemd-sbsign sign --private-key=/etc/kernel/secure-boot.key --certificate=/etc/kernel/secure-boot.crt \\
          --output=/efi/other/twice.efi /efi/other/stranger.efi
        cp /efi/other/twice.efi /efi/other/changed.efi
        printf x | dd of=/efi/other/changed.efi bs=1 seek=1030 conv=notrunc
        for name in plain debian stranger twice changed; do echo "efi /other/$name.efi" >/efi/loader/entries/$name.conf; done
        bootctl check --json=short || rm -r /efi/other /efi/loader/entries/*`,
    },
  });
  const { uncounted, install, entries, foreign } = result.checks;
  expectUnattended(result, `${FIRST}.efi`);
  expect(uncounted.stdout).toBe("clean\n");
  expect(install.status, install.stderr).toBe(0);
  expect(install.stdout).toContain("will unlock");
  expect(install.stdout).toEndWith("2 entries, 0 errors, 0 warnings\n");
  expect(install.stderr).not.toMatch(/will not|may not|refuse/);
  expect(entries.stdout).toBe(`${FIRST}.efi\n${SECOND}+2.efi\n`);
  expect(Object.fromEntries(JSON.parse(foreign.stdout).findings.map(({ entry, message }) => [entry, message]))).toEqual(
    {
      "plain.conf": expect.stringContaining("it is not signed"),
      "debian.conf": expect.stringMatching(/signed by 'CN=Debian .* nothing in the firmware's db vouches/),
      "stranger.conf": expect.stringContaining("signed by 'CN=SecureBoot signing key"),
      "changed.conf": expect.stringContaining("changed after it was signed"),
    },
  );
});

test("the second kernel unlocks and is blessed; one signed with the wrong PCR key fails the checks", async () => {
  const result = await bootSecurely(machine, {
    checks: {
      ...state,
      bless: `systemd-bless-boot; ${recipeStep(5)} systemd-bless-boot`,
      install: `set -e; cd /etc/kernel; rm pcr.key; mv pcr.pub enrolled.pub; echo 1 >tries
        ukify genkey --pcr-private-key=pcr.key --pcr-public-key=pcr.pub 2>/dev/null
        ${asPackage(WRONG)}; mv enrolled.pub pcr.pub`,
      entries: ENTRIES,
      checkUki: `systemd-cryptenroll --check-uki="$(ls /efi/EFI/Linux/*-${WRONG}+1.efi)" $DISK`,
      check: "bootctl check",
    },
  });
  const { bless, install, entries, checkUki, check } = result.checks;
  expectUnattended(result, `${SECOND}+1-1.efi`);
  expect(bless.stdout).toBe("indeterminate\ngood\n");
  expect(install).toMatchObject({ status: 0, stderr: expect.stringContaining(`${WRONG}+1.efi will not unlock`) });
  expect(entries.stdout).toBe(`${FIRST}.efi\n${SECOND}.efi\n${WRONG}+1.efi\n`);
  expect(checkUki).toMatchObject({ status: 1, stdout: expect.stringContaining("will not unlock") });
  expect(check).toMatchObject({ status: 1, stdout: expect.stringContaining("will not unlock") });
});

test("that kernel stops at the prompt", async () => {
  expect((await bootSecurely(machine)).console).toContain(PROMPT);
});

test("after a reset the second kernel is back, and a changed PCR 7 is mended by enrolling again", async () => {
  const checkUki = `systemd-cryptenroll --check-uki="$(ls /efi/EFI/Linux/*-${SECOND}.efi)" $DISK`;
  const result = await bootSecurely(machine, {
    checks: {
      ...state,
      entries: ENTRIES,
      remove: `run-parts -a ${WRONG} /etc/kernel/postrm.d && ${ENTRIES}`,
      changed: `systemd-pcrextend --pcr=7 firmware-update && ${checkUki}`,
      again: `export PASSWORD=${recoveryKey}\n${recipeStep(7)} ${checkUki}; systemd-cryptenroll $DISK`,
    },
  });
  const { entries, remove, changed, again } = result.checks;
  expectUnattended(result, `${SECOND}.efi`);
  expect(entries.stdout).toBe(`${FIRST}.efi\n${SECOND}.efi\n${WRONG}+0-1.efi\n`);
  expect(remove.stdout).toBe(`${FIRST}.efi\n${SECOND}.efi\n`);
  expect(changed).toMatchObject({ status: 1, stdout: expect.stringContaining("will not unlock") });
  expect(again.status, again.stdout + again.stderr).toBe(0);
  expect(again.stdout.match(/password|recovery|tpm2$/gm)).toEqual(["password", "recovery", "tpm2"]);
});
