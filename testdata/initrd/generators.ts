// Runs Debian 13's initramfs-tools and dracut in a tree of their own, whose changes are thrown away.

import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { cached, packageList, unpackPackages } from "../rig/debian.ts";
import { type Files, guestKernel, writeFiles } from "../rig/guest/images.ts";
import { type RunResult, run, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

/** The tree gets neither this machine's /sys nor its disks. */
const ENTER = `
  mount -t overlay -o "lowerdir=$TREE,upperdir=upper,workdir=work" overlay root
  mkdir -p root/dev root/proc root/out root/usr/lib/modules
  mount --bind -o ro "$MODULES" root/usr/lib/modules
  mount --bind out root/out
  mount -t proc proc root/proc
  for node in null zero urandom; do touch root/dev/$node && mount --bind /dev/$node root/dev/$node; done
  ln -s /proc/self/fd root/dev/fd
  PATH=/usr/local/bin:/usr/sbin:/usr/bin exec chroot root bash -ec "$0"`;

/** What the packages' own scripts would have done. */
const CONFIGURE = `
  cp /usr/share/base-passwd/passwd.master /etc/passwd
  cp /usr/share/base-passwd/group.master /etc/group
  ln -sf mawk /usr/bin/awk
  ldconfig`;

/** `script` has $KERNEL and sdbox, and leaves its image as /out/initrd. `layers` are more trees to lay under it. */
export function runGenerator(
  script: string,
  files: Files,
  { layers = [] as string[] } = {},
): RunResult & { initrd: string } {
  const packages = packageList("generators");
  const tree = cached("initrd-generators", packages, (directory) => unpackPackages("trixie", packages, directory));
  const { modules, release, tree: kernel } = guestKernel();
  const cwd = scratchDirectory();
  for (const name of ["work", "root", "out"]) mkdirSync(join(cwd, name));
  const config = `boot/config-${release}`;
  writeFiles(join(cwd, "upper"), {
    ...files,
    "usr/local/bin/sdbox": { from: SDBOX },
    [config]: { from: join(kernel, config) },
  });
  const env = { TREE: [tree, ...layers].join(":"), MODULES: modules, KERNEL: release };
  const result = run(["unshare", "--mount", "--pid", "--fork", "sh", "-ec", ENTER, `${CONFIGURE}\n${script}`], {
    cwd,
    env,
  });
  return { ...result, initrd: join(cwd, "out/initrd") };
}
