// A machine that is set up by the recipe in docs/initrd.md, whose commands are taken from that page. Its initrd and its
// encrypted root hold sdbox, busybox and the EFI programs of systemd-boot-efi: no program of systemd, and no Python.
//
//   const machine = await makeSecureMachine();
//   await enrolTpm(machine);
//   const { checks } = await bootSecurely(machine, { checks: { check: "bootctl check" } });

import { copyFileSync, linkSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { diskWith, encryptedImage, newMachineState, PASSPHRASE, UUIDS } from "../initrd/machine.ts";
import {
  addBusybox,
  addModules,
  bootGuest,
  efiProgram,
  type Files,
  type GuestOptions,
  type GuestResult,
  guestKernel,
  KERNEL_CMDLINE,
  packInitrd,
  writeFiles,
} from "../rig/guest/mod.ts";
import { pageStep } from "../rig/recipe.ts";
import { mustRun, PROJECT, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

/** /boot has a kernel and an initrd for each. They are the same files, but each UKI has its own .uname. */
export const VERSIONS = ["1.0", "2.0", "3.0"] as const;
export const PROMPT = "Please enter";

const DISK_MODULES = ["virtio_pci", "virtio_blk", "dm-crypt", "xts", "crc32c_generic", "ext4"];
const OTHER_MODULES = ["efivarfs", "vfat", "nls_cp437", "nls_ascii", "9pnet_virtio", "9p"];
const ROOT_MEBIBYTES = 260;

export interface SecureMachine {
  disk: string;
  /** The TPM and the EFI variables. */
  state: string;
}

export interface MachinePlan {
  /** The tools in the initrd, and the modules that it loads, beside those that unlocking needs. */
  initrdTools?: readonly string[];
  modules?: readonly string[];
  /** Put over the usual files of the initrd (such as `init`) and of the root (such as `sbin/init`). */
  initrdFiles?: Files;
  rootFiles?: Files;
  /** More words for the kernel command line. */
  cmdline?: string;
}

/** The commands of one numbered step of the recipe. They expect $VERSION and, in the guest, $DISK. */
export const recipeStep = (number: number): string => pageStep("initrd.md", number);

function makeInitrd({ initrdTools = [], modules = [], initrdFiles = {} }: MachinePlan): string {
  const [tree, archive] = [scratchDirectory(), join(scratchDirectory(), "initrd")];
  const tools = ["systemd-cryptsetup", "systemd-pcrextend", "udevadm", ...initrdTools];
  mustRun([SDBOX, "initrd", "--without=fido2,pkcs11", tree, ...tools]);
  addBusybox(tree);
  addModules(tree, [...DISK_MODULES, ...OTHER_MODULES, ...modules]);
  writeFiles(tree, { init: { from: join(PROJECT, "testdata/initrd/init.sh") }, ...initrdFiles });
  packInitrd(tree, archive);
  mustRun(["zstd", "-q", "--rm", archive]);
  return `${archive}.zst`;
}

function makeRootTree(plan: MachinePlan): string {
  const tree = scratchDirectory();
  mustRun([SDBOX, "initrd", "--with=all", "--without=fido2,pkcs11", tree]);
  rmSync(join(tree, "etc/initrd-release"));
  addBusybox(tree);
  for (const name of ["bin", "boot", "dev", "efi", "proc", "rig", "run", "sys", "tmp"])
    mkdirSync(join(tree, name), { recursive: true });
  linkSync(join(tree, "busybox/busybox"), join(tree, "bin/sh"));
  const programs = ["systemd-bootx64.efi", "linuxx64.efi.stub", "addonx64.efi.stub"];
  writeFiles(tree, {
    ...Object.fromEntries(programs.map((name) => [`usr/lib/systemd/boot/efi/${name}`, { from: efiProgram(name) }])),
    "sbin/init": { from: join(import.meta.dir, "root-init.sh") },
    "etc/os-release": "ID=test\n",
    "etc/machine-id": "0123456789abcdef0123456789abcdef\n",
    ...plan.rootFiles,
  });
  const [first, ...later] = VERSIONS;
  for (const [name, source] of Object.entries({ vmlinuz: guestKernel().image, "initrd.img": makeInitrd(plan) })) {
    copyFileSync(source, join(tree, `boot/${name}-${first}`));
    for (const version of later) linkSync(join(tree, `boot/${name}-${first}`), join(tree, `boot/${name}-${version}`));
  }
  return tree;
}

/** As an installer would: in a chroot, which has neither this machine's /sys nor its disks. */
const ENTER = `
  mount --bind "$ESP" efi
  mount -t proc proc proc
  mount -t tmpfs tmpfs dev
  for node in null urandom; do touch dev/$node && mount --bind /dev/$node dev/$node; done
  exec chroot . /busybox/env PATH=/usr/bin:/busybox sh -c "$0"`;

/** Checks run in busybox's sh, in a directory with the options' `files`, with the ESP at /efi. */
export function bootSecurely<Name extends string = never>(
  { disk, state }: SecureMachine,
  options: GuestOptions<Name> = {},
): Promise<GuestResult<Name>> {
  // A prompt that nobody will answer ends the boot at once.
  const stopAt = options.dialogue === undefined ? PROMPT : undefined;
  return bootGuest({ ...(stopAt && { stopAt }), ...options, bootDisk: disk, state, secureBoot: true });
}

/** Steps 1 to 3, and the boot in which systemd-boot enrols the keys. The next boot asks for PASSPHRASE. */
export async function makeSecureMachine(plan: MachinePlan = {}): Promise<SecureMachine> {
  const [tree, esp] = [makeRootTree(plan), scratchDirectory()];
  const env = {
    ESP: esp,
    SYSTEMD_RELAX_ESP_CHECKS: "1",
    UUID: UUIDS.root,
    VERSION: VERSIONS[0],
    MORE_OPTIONS: `${KERNEL_CMDLINE} ${plan.cmdline ?? ""}`,
  };
  mustRun(["unshare", "--mount", "--pid", "--fork", "sh", "-ec", ENTER, [1, 2, 3].map(recipeStep).join("")], {
    cwd: tree,
    env,
  });
  const machine = { disk: diskWith({ esp, root: encryptedImage(tree, ROOT_MEBIBYTES) }), state: newMachineState() };
  await bootSecurely(machine);
  return machine;
}

/** The boot with the passphrase: steps 4 and 5, then `checks`. From now on the TPM unlocks the root. */
export async function enrolTpm<Name extends string = never>(
  machine: SecureMachine,
  checks = {} as Record<Name, string>,
) {
  const result = await bootSecurely<Name | "enrol" | "bless">(machine, {
    dialogue: [{ prompt: "for disk root:", answer: `${PASSPHRASE}\r` }],
    checks: { enrol: `export PASSWORD='${PASSPHRASE}'\n${recipeStep(4)}`, bless: recipeStep(5), ...checks },
  });
  const { status, stdout, stderr } = result.checks.enrol;
  if (status !== 0) throw new Error(`Enrolling ended with ${status}: ${stdout}${stderr}`);
  return { ...result, recoveryKey: stdout.split("\n")[0] as string };
}
