// The machine of docs/without-systemd.md, installed by the commands on that page. boot.ts boots it.

import { mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { diskWith, encryptedImage, newMachineState, PASSPHRASE, UUIDS } from "../initrd/machine.ts";
import { cached } from "../rig/debian.ts";
import { type Files, KERNEL_CMDLINE, writeFiles } from "../rig/guest/mod.ts";
import { pageStep } from "../rig/recipe.ts";
import { mustRun, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { bootSecurely, recipeStep, type SecureMachine } from "../uki/secure-machine.ts";
import { debianRoot, fetchFor, runInRoot } from "./debian-root.ts";

export const step = (number: number): string => pageStep("without-systemd.md", number);

const ROOT_MEBIBYTES = 800;

/** What the first boot needs in order to bind the root to the TPM. */
export const ENROLMENT = {
  dialogue: [{ prompt: /for disk .*root.*:/, answer: `${PASSPHRASE}\r` }],
  script: `export PASSWORD='${PASSPHRASE}' DISK=/dev/disk/by-uuid/${UUIDS.root}\n${recipeStep(4)}`,
};

const COMMON_FILES: Files = {
  "etc/fstab": "/dev/mapper/root / ext4 defaults 0 1\n/dev/disk/by-id/virtio-boot-part1 /efi vfat umask=077 0 2\n",
  "etc/hostname": "machine\n",
  "usr/local/sbin/run-checks": { from: join(import.meta.dir, "run-checks.sh") },
  "tmp/sdbox": { from: SDBOX },
};

export interface Installation {
  /** Installs the packages; its result is cached. */
  packages: string;
  files: Files;
  /** Leaves an initrd in /boot, and its kernel's release in $VERSION. */
  setUp: string;
}

/** Installs a machine, signs its kernel, and boots it for systemd-boot to enrol the keys. */
export async function installMachine({ packages, files, setUp }: Installation): Promise<SecureMachine> {
  const [tree, esp] = [scratchDirectory(), scratchDirectory()];
  mustRun(["cp", "-aT", debianRoot(packages), tree]);
  writeFiles(tree, { ...COMMON_FILES, ...files });
  mkdirSync(join(tree, "efi"), { recursive: true });
  const script = [setUp, ...[1, 2, 3].map(recipeStep), "rm -r /tmp/* /var/lib/apt/lists/*"].join("\n");
  runInRoot(tree, script, {
    mounts: 'mount --bind "$ESP" efi',
    env: {
      ESP: esp,
      SYSTEMD_RELAX_ESP_CHECKS: "1",
      SDBOX: "/tmp/sdbox",
      UUID: UUIDS.root,
      MORE_OPTIONS: KERNEL_CMDLINE,
    },
  });
  const root = encryptedImage(tree, ROOT_MEBIBYTES, { hasJournal: true });
  const machine = { disk: diskWith({ esp, root }), state: newMachineState() };
  await bootSecurely(machine);
  return machine;
}

/** The drivers are only put into the initrd. Loading them is the device manager's job. */
const DRIVERS_HOOK = `#!/bin/sh
[ "$1" = prereqs ] && exit 0
. /usr/share/initramfs-tools/hook-functions
manual_add_modules virtio_pci virtio_blk ext4
`;

const LOGGING_SCRIPT = `#!/bin/sh
[ "$1" = prereqs ] || logger -t early "Mounted $ROOT"
`;

export function withoutSystemd(files: Files = {}): Installation {
  const prepare = `chmod +x /etc/initramfs-tools/hooks/drivers /etc/initramfs-tools/scripts/local-bottom/log
    echo rig:2:once:/usr/local/sbin/run-checks >>/etc/inittab`;
  return {
    packages: step(1),
    files: {
      "etc/initramfs-tools/hooks/drivers": DRIVERS_HOOK,
      "etc/initramfs-tools/scripts/local-bottom/log": LOGGING_SCRIPT,
      ...files,
    },
    setUp: [prepare, ...[2, 3, 4].map(step)].join("\n"),
  };
}

const FETCH_KERNEL = `cd /tmp; rm -rf ./*
  apt-get download $(apt-cache depends linux-image-cloud-amd64 | sed -n 's/.*Depends: //p')`;

/** The package of Debian's kernel for virtual machines, whose release sorts after that of the usual one. */
export function nextKernelPackage(): string {
  const root = debianRoot(step(1));
  const directory = cached("next-kernel", [root, FETCH_KERNEL], (output) => {
    const tree = scratchDirectory();
    mustRun(["cp", "-aT", root, tree]);
    fetchFor(tree, `apt-get update; ${FETCH_KERNEL}`);
    writeFiles(output, { ".": { from: join(tree, "tmp") } });
  });
  return join(directory, readdirSync(directory)[0] as string);
}
