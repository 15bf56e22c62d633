// One real boot: OVMF, systemd-boot, and the second profile of a UKI that ukify signed with our systemd-measure.

import { beforeAll, expect, test } from "bun:test";
import { readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import {
  bootableFiles,
  bootGuest,
  buildUki,
  efiProgram,
  KERNEL_CMDLINE,
  makeBootDisk,
  ukify,
} from "../../testdata/rig/guest/mod.ts";
import { type RunResult, SDBOX, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { fileWith, keyFiles } from "../../testdata/tpm/files.ts";

const keys = keyFiles();

function signedUki(word) {
  const tools = scratchDirectory();
  symlinkSync(SDBOX, join(tools, "systemd-measure"));
  const profile = join(tools, "profile.efi");
  const own = ["--profile=ID=second", `--cmdline=${KERNEL_CMDLINE} ${word}`];
  ukify(["build", `--stub=${efiProgram("addonx64.efi.stub")}`, ...own, `--output=${profile}`]);
  const extras = [`--microcode=${fileWith(Buffer.alloc(512))}`, `--devicetree-auto=${fileWith("fits no machine")}`];
  const machine = { name: "other", compatible: "other", hwids: ["00000000-0000-5000-8000-000000000001"] };
  extras.push(`--hwids=${dirname(fileWith(JSON.stringify(machine), "machine.json"))}`);
  const signing = [`--tools=${tools}`, `--pcr-private-key=${keys.pkcs8}`, `--pcr-public-key=${keys.public}`];
  return buildUki({ args: [...extras, ...signing, `--join-profile=${profile}`] });
}

/** Runs a tool's command line with 257 and with sdbox, for a check named NAME and one named "our NAME". */
const both = (name, script) => ({
  [name]: script.replace("TOOL ", ""),
  [`our ${name}`]: script.replace("TOOL ", "sdbox "),
});

const COMPARED = {
  status: "TOOL systemd-measure",
  "status as JSON": "TOOL systemd-measure status --json=pretty --bank=sha512 --bank=sha1",
  current: "TOOL systemd-measure calculate -c --phase=a:b",
  "signing the current value": "TOOL systemd-measure sign --current --private-key=key.pem",
  devices: "TOOL systemd-pcrextend --tpm2-device=list",
  "machine ID": "logged TOOL systemd-pcrextend --graceful --machine-id",
  ESP: "logged TOOL systemd-pcrextend --graceful --file-system=/efi",
  "odd labels": "logged TOOL systemd-pcrextend --file-system=/mnt/link",
  "no stub": "hiding /sys/firmware/efi/efivars logged TOOL systemd-pcrextend word",
  "no firmware": "hiding /sys/firmware logged TOOL systemd-pcrextend --graceful word",
  "status without firmware": "hiding /sys/firmware TOOL systemd-measure status",
};

const PRELUDE = `
  logged() {
    export SYSTEMD_MEASURE_LOG_USERSPACE=$(mktemp)
    "$@" && sed 's/"timestamp":[0-9]*//' "$SYSTEMD_MEASURE_LOG_USERSPACE"
  }
  export -f logged
  hiding() { unshare -m bash -c 'mount -t tmpfs none "$0" && "$@"' "$@"; }
  verify() { sdbox systemd-measure verify --json=short "$@"; }`;

const SET_UP = `set -e
  echo 0123456789abcdef0123456789abcdef >/etc/machine-id
  mkdir -p /efi '/mnt/a:b é'
  ln -s 'a:b é' /mnt/link
  mount /dev/disk/by-id/virtio-boot-part1 /efi
  truncate -s 8M odd.img
  printf 'label: gpt\\nname="p:é x"\\n' | sfdisk -q odd.img
  loop=$(losetup -Pf --show odd.img)
  mkfs.ext4 -q -L 'l:\\é "x' "$loop"p1
  mount "$loop"p1 /mnt/link
  /usr/lib/systemd/systemd-udevd --daemon
  udevadm trigger --subsystem-match=block --settle`;

let uki = "";
let changed = "";
let checks: Record<string, RunResult> = {};
let output = "";

beforeAll(async () => {
  [uki, changed] = [signedUki("one"), signedUki("two")];
  const booted = "--uki=/efi/EFI/Linux/guest.efi";
  ({ checks, output } = await bootGuest({
    bootDisk: makeBootDisk({ ...bootableFiles(uki), "loader/loader.conf": "default guest.efi@second\n" }),
    files: { "key.pem": { from: keys.pkcs8 }, "changed.efi": { from: changed } },
    prelude: PRELUDE,
    checks: {
      "set-up": SET_UP,
      before: "systemd-measure status",
      "verify before": `verify ${booted}`,
      extend: "/sdbox/links/systemd-pcrphase --graceful enter-initrd",
      after: "systemd-measure status",
      "verify after": `systemd-pcrextend leave-initrd; verify ${booted}`,
      "verify changed": "verify --uki=changed.efi --tpm2-device=/dev/tpmrm0",
      save: "cp /sys/kernel/security/tpm0/binary_bios_measurements /run/log/systemd/tpm2-measure.log /rig/out/",
      pcrlock: "systemd-pcrlock log --pcr=11 --json=short",
      ...Object.assign({}, ...Object.entries(COMPARED).map(([name, script]) => both(name, script))),
      "verify unlogged": `logged systemd-pcrextend secret >/dev/null; unset SYSTEMD_MEASURE_LOG_USERSPACE; verify ${booted}`,
      "verify without a log": `hiding /sys/kernel/security sdbox measure verify -j ${booted}`,
    },
  }));
  expect(checks["set-up"]).toMatchObject({ status: 0 });
});

const ofBootedVariant = (verb, ...args) =>
  sdbox(["systemd-measure", verb, `--uki=${uki}`, "--uki-profile=second", "--uki-dtbauto=none", ...args]).stdout;
const verdict = (name) => ({ status: checks[name].status, ...JSON.parse(checks[name].stdout) });

test("PCR 11 equals calculate --uki, before and after our systemd-pcrextend", () => {
  expect(checks.before.stdout).toMatch(/^(11:sha\d+=[0-9a-f]+\n){4}$/);
  expect(checks.before.stdout).toBe(ofBootedVariant("calculate", "--phase=:"));
  expect(checks.after.stdout).toBe(ofBootedVariant("calculate", "--phase=enter-initrd"));
});

test("the signatures that ukify embedded are those of sign --uki", () => {
  const { stdout } = sdbox(["measure", "sign", `--uki=${uki}`, "--uki-profile=1", `--private-key=${keys.pkcs8}`]);
  const image = readFileSync(uki, "latin1");
  for (const { sig } of JSON.parse(stdout).sha256) expect(image.includes(sig)).toBe(true);
});

test("verify finds the profile and the phase", () => {
  expect(verdict("verify before")).toMatchObject({ status: 0, profile: 1, phase: "", logsExplainPcr: true });
  expect(verdict("verify after")).toMatchObject({
    status: 0,
    phase: "enter-initrd:leave-initrd",
    logsExplainPcr: true,
  });
});

test("verify names .cmdline, live and from the saved logs", () => {
  expect(verdict("verify changed")).toMatchObject({ status: 1, difference: { kind: "section", name: ".cmdline" } });
  const logs = ["binary_bios_measurements", "tpm2-measure.log"].map((name) => `--event-log=${join(output, name)}`);
  const offline = sdbox(["measure", "verify", "-j", `--uki=${changed}`, ...logs]);
  expect(JSON.parse(offline.stdout)).toEqual({ ...JSON.parse(checks["verify changed"].stdout), uki: changed });
});

test("verify fails when the logs fit but the PCR does not, or when there is no log", () => {
  expect(verdict("verify unlogged")).toMatchObject({
    status: 1,
    difference: { kind: "unlogged" },
    logsExplainPcr: false,
  });
  expect(verdict("verify without a log")).toMatchObject({ status: 1, difference: { kind: "unknown" } });
});

test("systemd-pcrlock reads our entry in the event log", () => {
  expect(checks.pcrlock).toMatchObject({ status: 0, stdout: expect.stringContaining("enter-initrd") });
});

test("systemd-pcrextend says when it is efivarfs that is missing", () => {
  expect(checks["our no stub"].stderr).toContain("efivarfs is not mounted");
});

test.each(Object.keys(COMPARED))("the same as 257: %s", (name) => {
  const { status, stdout } = checks[name];
  expect(checks[`our ${name}`]).toMatchObject({ status, stdout });
  expect(status).toBe(name === "status without firmware" ? 1 : 0);
  expect(stdout === "").toBe(/^no |without/.test(name));
});
