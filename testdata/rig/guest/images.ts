// The guest's kernel, initrd and root disk: Debian 13 for x86-64, built on first use and then cached.

import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { cached, packageList, unpackPackages } from "../debian.ts";
import { mustRun } from "../run.ts";
import { scratchDirectory } from "../scratch.ts";

/**
 * With norandmaps a program is always at the same address, so QEMU translates it once, not at every start. The kernel's
 * check of its timer fails when the host is busy.
 */
export const KERNEL_CMDLINE =
  "console=ttyS0 quiet panic=-1 cryptomgr.notests mitigations=off norandmaps no_timer_check";

/** Without liblzma, depmod silently finds no dependencies. */
const KERNEL_PACKAGES = ["linux-image-amd64", "liblzma5"];
const BOOT_MODULES = ["virtio_pci", "virtio_blk", "crc32c_generic", "ext4", "9pnet_virtio", "9p"];
const BUSYBOX = "/usr/bin/busybox";

/** Each entry becomes a file: text or bytes as they are, `{ from }` as a copy of that file or directory. */
export type Files = Readonly<Record<string, string | Uint8Array | { from: string }>>;

export function writeFiles(directory: string, files: Files): void {
  mkdirSync(directory, { recursive: true });
  for (const [name, content] of Object.entries(files)) {
    const path = join(directory, name);
    mkdirSync(join(path, ".."), { recursive: true });
    if (typeof content === "string" || content instanceof Uint8Array) writeFileSync(path, content);
    else mustRun(["cp", "-aHT", content.from, path]);
  }
}

export interface GuestKernel {
  image: string;
  release: string;
  /** Holds one directory, named after the release, with every module. */
  modules: string;
  /** A tree in which `chroot` can run this kernel's modprobe. */
  tree: string;
}

const releaseIn = (tree: string): string => readdirSync(join(tree, "usr/lib/modules"))[0] as string;

export function guestKernel(): GuestKernel {
  const tree = cached("guest-kernel", KERNEL_PACKAGES, (directory) => {
    unpackPackages("trixie", KERNEL_PACKAGES, directory);
    mustRun(["chroot", directory, "depmod", releaseIn(directory)]);
  });
  const release = releaseIn(tree);
  return { image: join(tree, `boot/vmlinuz-${release}`), release, modules: join(tree, "usr/lib/modules"), tree };
}

/** Puts busybox and a link for each of its applets in `tree`/busybox. */
export function addBusybox(tree: string): void {
  const directory = join(tree, "busybox");
  mkdirSync(directory, { recursive: true });
  copyFileSync(BUSYBOX, join(directory, "busybox"));
  for (const applet of mustRun([BUSYBOX, "--list"]).trim().split("\n")) {
    if (applet !== "busybox") symlinkSync("busybox", join(directory, applet));
  }
}

/** Puts `modules` and what they need in `tree`/modules, unpacked, and named so that they sort in loading order. */
export function addModules(tree: string, modules: readonly string[]): void {
  const kernel = guestKernel();
  const plan = mustRun(["chroot", kernel.tree, "modprobe", "-S", kernel.release, "--show-depends", "-a", ...modules]);
  const paths = new Set([...plan.matchAll(/^insmod (\S+)/gm)].map((match) => join(kernel.tree, match[1] as string)));
  mkdirSync(join(tree, "modules"), { recursive: true });
  for (const [index, path] of [...paths].entries()) {
    const copy = join(tree, "modules", `${String(index).padStart(3, "0")}-${basename(path)}`);
    copyFileSync(path, copy);
    mustRun([BUSYBOX, "unxz", copy]);
  }
}

export function packInitrd(tree: string, output: string): void {
  mustRun(["sh", "-c", 'find . | cpio --quiet -o -H newc >"$0"', output], { cwd: tree });
}

/** The initrd that runs the checks. Nothing of a test is in it, so a UKI that holds it always measures the same. */
export function guestInitrd(): string {
  const init = readFileSync(join(import.meta.dir, "init.sh"), "utf8");
  const directory = cached("guest-initrd", [init, BOOT_MODULES, guestKernel().release], (output) => {
    const tree = scratchDirectory();
    for (const name of ["dev", "proc", "root", "sys"]) mkdirSync(join(tree, name));
    addBusybox(tree);
    addModules(tree, BOOT_MODULES);
    writeFileSync(join(tree, "init"), init, { mode: 0o755 });
    packInitrd(tree, join(output, "initrd"));
  });
  return join(directory, "initrd");
}

/** What the packages' own scripts would have done. */
const CONFIGURE = `
  cp /usr/share/base-passwd/passwd.master /etc/passwd
  cp /usr/share/base-passwd/group.master /etc/group
  cp /usr/share/libc-bin/nsswitch.conf /etc/
  mkdir -p /dev /mnt /proc /rig /root /run /sys /tmp /var/tmp
  chmod 1777 /tmp /var/tmp
  ldconfig
  systemd-sysusers
  systemd-hwdb --usr update`;

/** An ext4 image of packages/*.guest and packages/*.reference. */
export function guestRootImage(): string {
  const packages = [...new Set([...packageList("guest"), ...packageList("reference")])].sort();
  const directory = cached("guest-root", [packages, CONFIGURE], (output) => {
    const tree = join(output, "tree");
    mkdirSync(tree);
    unpackPackages("trixie", packages, tree);
    mkdirSync(join(tree, "proc"), { recursive: true });
    mustRun(["unshare", "--mount", `--root=${tree}`, "--mount-proc", "sh", "-ec", CONFIGURE]);
    addBusybox(tree);
    mustRun(["mkfs.ext4", "-q", "-O", "^has_journal", "-d", tree, join(output, "root.img"), "4G"]);
    rmSync(tree, { recursive: true });
  });
  return join(directory, "root.img");
}
