// A machine with an encrypted root: its disk, its TPM, and the key that signs its UKIs.

import {
  copyFileSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import {
  addBusybox,
  bootGuest,
  buildUki,
  efiProgram,
  type GuestOptions,
  KERNEL_CMDLINE,
  makeBootDisk,
  writeFiles,
} from "../rig/guest/mod.ts";
import { mustRun, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { startSoftwareTpm } from "../rig/swtpm.ts";
import { keyFiles } from "../tpm/files.ts";

export const PASSPHRASE = "correct horse";
export const UUIDS = {
  root: "11111111-1111-4111-8111-111111111111",
  theirs: "22222222-2222-4222-8222-222222222222",
  ours: "33333333-3333-4333-8333-333333333333",
  absent: "44444444-4444-4444-8444-444444444444",
};

const RESCUE_SHELL = /\(initramfs\) |dracut:\/# |emergency/i;
const MIB = 2 ** 20;
const QUICK_KDF = ["--pbkdf=argon2id", "--pbkdf-memory=1024", "--pbkdf-force-iterations=4", "--pbkdf-parallel=2"];
const LUKS = ["--batch-mode", "--type=luks2", "--key-file=-", ...QUICK_KDF];

export interface Machine {
  root: string;
  /** Volumes that only the passphrase opens. */
  disks: Record<"theirs" | "ours", string>;
  recoveryKey: string;
  keys: ReturnType<typeof keyFiles>;
  /** For bootGuest(). */
  state: string;
}

function emptyImage(mebibytes: number): string {
  const image = join(scratchDirectory(), "image");
  writeFileSync(image, "");
  truncateSync(image, mebibytes * MIB);
  return image;
}

/** A LUKS2 volume with UUIDS.root and PASSPHRASE, and in it an ext4 file system of that size that holds `tree`. */
export function encryptedImage(tree: string, mebibytes: number, { hasJournal = false } = {}): string {
  const image = emptyImage(mebibytes + 40);
  const feature = hasJournal ? "has_journal" : "^has_journal";
  mustRun(["mkfs.ext4", "-q", "-b", "4096", "-O", feature, "-d", tree, image, `${mebibytes}M`]);
  const encrypt = ["reencrypt", "--encrypt", "--reduce-device-size=32M", "--force-offline-reencrypt"];
  mustRun(["cryptsetup", ...encrypt, ...LUKS, `--uuid=${UUIDS.root}`, image], { input: PASSPHRASE });
  return image;
}

/** A directory for bootGuest() to keep a machine's state in, with a new TPM. */
export function newMachineState(): string {
  const state = scratchDirectory();
  // The emulated firmware hashes the whole UKI several times for each bank.
  mkdirSync(join(state, "tpm"));
  mustRun(["swtpm_setup", "--tpm2", "--tpmstate", join(state, "tpm"), "--pcr-banks", "sha256"]);
  return state;
}

/** One disk: an ESP with what the directory `esp` holds, then the image `root`. */
export function diskWith({ esp, root }: { esp: string; root: string }): string {
  const disk = makeBootDisk(Object.fromEntries(readdirSync(esp).map((name) => [name, { from: join(esp, name) }])));
  const [start, size] = [statSync(disk).size / MIB, statSync(root).size / MIB];
  truncateSync(disk, (start + size + 1) * MIB);
  mustRun(["sgdisk", "--move-second-header", `--new=2:${start}M:+${size}M`, "--typecode=2:8304", disk]);
  mustRun(["dd", `if=${root}`, `of=${disk}`, "bs=1M", `seek=${start}`, "conv=notrunc"]);
  return disk;
}

function makeRoot(): string {
  const tree = scratchDirectory();
  mustRun([SDBOX, "initrd", tree]);
  rmSync(join(tree, "etc/initrd-release"));
  addBusybox(tree);
  for (const name of ["dev", "proc", "run", "sys"]) mkdirSync(join(tree, name));
  writeFiles(tree, {
    "sbin/init": { from: join(import.meta.dir, "root-init.sh") },
    "etc/os-release": "ID=test\n",
    "etc/crypttab": `renamed UUID=${UUIDS.root} none discard\nhome UUID=${UUIDS.absent}\n`,
    "etc/tmpfiles.d/test.conf": "f! /run/made/at-boot - - - - hello\n",
  });
  return encryptedImage(tree, 160);
}

function makeVolume(uuid: string): string {
  const image = emptyImage(20);
  mustRun(["cryptsetup", "luksFormat", ...LUKS, `--uuid=${uuid}`, image], { input: PASSPHRASE });
  return image;
}

export async function makeMachine(): Promise<Machine> {
  const [root, keys, state] = [makeRoot(), keyFiles(), newMachineState()];
  await using tpm = await startSoftwareTpm({ state: join(state, "tpm") });
  const enrol = (...args: string[]) =>
    mustRun([SDBOX, "systemd-cryptenroll", ...args, root], { env: { PASSWORD: PASSPHRASE } });
  enrol(`--tpm2-device=${tpm.device}`, "--tpm2-pcrs=", `--tpm2-public-key=${keys.public}`);
  const disks = { theirs: makeVolume(UUIDS.theirs), ours: makeVolume(UUIDS.ours) };
  return { root, disks, recoveryKey: enrol("--recovery-key").trim(), keys, state };
}

/** Real ukify builds it, and calls our systemd-measure to sign the state after enter-initrd. */
export function signedUki({ keys }: Machine, { initrd, words }: { initrd: string; words: string }): string {
  const tools = scratchDirectory();
  symlinkSync(SDBOX, join(tools, "systemd-measure"));
  const signing = [`--pcr-private-key=${keys.pkcs8}`, `--pcr-public-key=${keys.public}`, "--phases=enter-initrd"];
  return buildUki({ initrd, cmdline: `${KERNEL_CMDLINE} ${words}`, args: [`--tools=${tools}`, ...signing] });
}

/** One disk: an ESP from our `bootctl install` with `uki` on it, then the root. */
function makeDisk({ root }: Machine, uki: string): string {
  const tree = scratchDirectory();
  const esp = join(tree, "efi");
  writeFiles(tree, { "usr/lib/systemd/boot/efi/systemd-bootx64.efi": { from: efiProgram("systemd-bootx64.efi") } });
  mkdirSync(esp);
  const install = `mount --bind efi efi && "$0" bootctl install --root=. --esp-path=/efi --no-variables --entry-token=literal:test`;
  mustRun(["unshare", "--mount", "sh", "-c", install, SDBOX], { cwd: tree, env: { SYSTEMD_RELAX_ESP_CHECKS: "1" } });
  copyFileSync(uki, join(esp, "EFI/Linux/test.efi"));
  return diskWith({ esp, root });
}

/** `found` is what root-init.sh reported. */
export async function boot(machine: Machine, { uki, ...options }: GuestOptions<never> & { uki?: string }) {
  const from =
    uki === undefined
      ? { disks: { ...options.disks, root: machine.root } }
      : { bootDisk: makeDisk(machine, uki), state: machine.state };
  const screen = Bun.stripANSI((await bootGuest({ stopAt: RESCUE_SHELL, ...options, ...from })).console);
  if (!screen.includes("@end")) throw new Error(`The root's init did not finish:\n${screen.slice(-4000)}`);
  const found = Object.fromEntries(
    [...screen.matchAll(/@([a-z-]+) (.*)/g)].map(([, name, text = ""]) => [name, text.trim()]),
  );
  return { screen, found };
}
