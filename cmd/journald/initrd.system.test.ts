import { expect, test } from "bun:test";
import { chmodSync, mkdirSync, rmSync } from "node:fs";
import { runGenerator } from "../../testdata/initrd/generators.ts";
import { addBusybox, bootGuest, writeFiles } from "../../testdata/rig/guest/mod.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const MACHINE = "0123456789abcdef0123456789abcdef";

const INIT = `#!/busybox/sh
export PATH=/usr/bin:/busybox
sdbox hooks sysvinit /etc/init.d systemd-journald; ln -s /busybox/sh /bin/sh; /etc/init.d/sdbox-journald start
logger -t step root; journalctl --sync; in_var() { journalctl -D /var/log/journal/${MACHINE} -o cat "$@" | xargs; }
echo "@result $(in_var -t step _RUNTIME_SCOPE=initrd), $(in_var -t step _RUNTIME_SCOPE=system), $(in_var -k -g '^Kernel command line' --output-fields=_RUNTIME_SCOPE), $(ls /run/log/journal | wc -l)"
poweroff -f`;

function rootImage() {
  const [tree, image] = [scratchDirectory(), `${scratchDirectory()}/root`];
  mustRun([SDBOX, "initrd", tree, "journalctl"]);
  rmSync(`${tree}/etc/initrd-release`);
  addBusybox(tree);
  for (const name of ["bin", "dev", "proc", "run", "sys", "var/log/journal"])
    mkdirSync(`${tree}/${name}`, { recursive: true });
  writeFiles(tree, { "sbin/init": INIT, "etc/machine-id": `${MACHINE}\n` });
  chmodSync(`${tree}/sbin/init`, 0o755);
  mustRun(["mkfs.ext4", "-q", "-d", tree, image, "256M"]);
  return image;
}

test("the hook runs journald in the initrd, and its entries reach /var after the switch of root", async () => {
  const script = `sdbox hooks initramfs-tools /etc/initramfs-tools
    chmod +x /etc/initramfs-tools/scripts/local-bottom/test; mkinitramfs -o /out/initrd $KERNEL`;
  const { status, stderr, initrd } = runGenerator(script, {
    "etc/default/sdbox": 'SDBOX_TOOLS="systemd-journald"\n',
    "etc/initramfs-tools/conf.d/test": "MODULES=list\nRESUME=none\nCOMPRESS=zstd\nCOMPRESSLEVEL=1\n",
    "etc/initramfs-tools/modules": "virtio_pci\nvirtio_blk\ncrc32c_generic\next4\n",
    "etc/initramfs-tools/scripts/local-bottom/test":
      '#!/bin/sh\n[ "$1" = prereqs ] || sdbox systemd-cat -t step echo initrd\n',
  });
  expect(status, stderr).toBe(0);
  const guest = await bootGuest({
    initrd,
    cmdline: "root=/dev/disk/by-id/virtio-root rw",
    disks: { root: rootImage() },
    stopAt: /\(initramfs\) /,
  });
  expect(guest.console).toContain("@result initrd, root, initrd, 0");
});
