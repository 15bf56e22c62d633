// What a UEFI guest starts from: UKIs made by real ukify, and disks with an ESP.

import { readdirSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "../debian.ts";
import { referenceCommand, referenceRoot } from "../reference.ts";
import { mustRun } from "../run.ts";
import { scratchDirectory } from "../scratch.ts";
import { type Files, guestInitrd, guestKernel, KERNEL_CMDLINE, writeFiles } from "./images.ts";

const ESP_MEBIBYTES = 256;

/** One of systemd 257's EFI programs: linuxx64.efi.stub, addonx64.efi.stub or systemd-bootx64.efi. */
export const efiProgram = (name: string): string => join(referenceRoot(), "usr/lib/systemd/boot/efi", name);

/** Runs the ukify of systemd 257 and returns its output. */
export function ukify(args: readonly string[]): string {
  const root = referenceRoot();
  const env = { PYTHONHOME: join(root, "usr"), PYTHONDONTWRITEBYTECODE: "1" };
  return mustRun([...referenceCommand("python3"), join(root, "usr/bin/ukify"), ...args], { env });
}

/** Builds a UKI that runs the checks, and returns its path. `args` go to ukify after the rig's own. */
export function buildUki({ cmdline = KERNEL_CMDLINE, initrd = guestInitrd(), args = [] as string[] } = {}): string {
  const { image, release } = guestKernel();
  const output = join(scratchDirectory(), "guest.efi");
  const parts = [`--linux=${image}`, `--initrd=${initrd}`, `--cmdline=${cmdline}`, `--uname=${release}`];
  const stub = efiProgram("linuxx64.efi.stub");
  ukify(["build", `--stub=${stub}`, ...parts, "--os-release=ID=guest\nVERSION_ID=1\n", `--output=${output}`, ...args]);
  return output;
}

/** The UKI that `bootGuest({ uefi: true })` starts. */
export function guestUki(): string {
  const inputs = [guestInitrd(), KERNEL_CMDLINE];
  const make = (directory: string) => writeFiles(directory, { "guest.efi": { from: buildUki() } });
  return join(cached("guest-uki", inputs, make), "guest.efi");
}

/** The files of an ESP on which systemd-boot starts `uki` at once. */
export function bootableFiles(uki: string = guestUki()): Files {
  return {
    "EFI/BOOT/BOOTX64.EFI": { from: efiProgram("systemd-bootx64.efi") },
    "EFI/Linux/guest.efi": { from: uki },
    "loader/loader.conf": "timeout 0\n",
  };
}

/** Makes a GPT disk image whose only partition is an ESP with `files`. mtools reaches it as IMAGE@@1M. */
export function makeBootDisk(files: Files, image: string = join(scratchDirectory(), "boot.img")): string {
  const tree = scratchDirectory();
  writeFiles(tree, files);
  writeFileSync(image, "");
  truncateSync(image, (ESP_MEBIBYTES + 2) * 2 ** 20);
  mustRun(["sgdisk", `--new=1:2048:+${ESP_MEBIBYTES}M`, "--typecode=1:ef00", image]);
  mustRun(["mkfs.vfat", "-F", "32", "-s", "1", "--offset", "2048", image, String(ESP_MEBIBYTES * 1024)]);
  for (const name of readdirSync(tree)) mustRun(["mcopy", "-s", "-i", `${image}@@1M`, join(tree, name), "::"]);
  return image;
}
