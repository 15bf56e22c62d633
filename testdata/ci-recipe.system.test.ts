// Runs the three scripts of "A test boot with a secret" as they stand in docs/ci.md.

import { expect, test } from "bun:test";
import { chmodSync, mkdirSync, readFileSync, rmSync, statSync, truncateSync } from "node:fs";
import { dirname, join } from "node:path";
import { firmwareArguments, MACHINE } from "./rig/guest/machine.ts";
import {
  addBusybox,
  addModules,
  bootableFiles,
  bootGuest,
  buildUki,
  makeBootDisk,
  packInitrd,
  writeFiles,
} from "./rig/guest/mod.ts";
import { mustRun, PROJECT, run, SDBOX } from "./rig/run.ts";
import { scratchDirectory } from "./rig/scratch.ts";

const TOKEN = "s3cret, with a comma";
const MIB = 2 ** 20;

const blocks = [...readFileSync(join(PROJECT, "docs/ci.md"), "utf8").matchAll(/^```sh\n(.*?)^```/gms)].map(
  ([, text]) => text,
);
const script = (title) => blocks.find((text) => text.startsWith(title));

const INITRD_INIT = `#!/busybox/sh
export PATH=/busybox
mount -t devtmpfs dev /dev
for module in /modules/*; do insmod $module; done
mount -t ext4 /dev/vda2 /root && mount --move /dev /root/dev && exec switch_root /root /init`;

const ROOT_INIT = `#!/busybox/sh
export PATH=/usr/bin:/busybox
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t tmpfs run /run
systemd-notify --fork -q -- systemd-journald
sh /etc/smoke-test
journalctl --flush; journalctl --sync; journalctl --relinquish-var
sync; mount -o remount,ro /; poweroff -f`;

function treeWith(init, directories) {
  const tree = scratchDirectory();
  for (const name of directories) mkdirSync(join(tree, name), { recursive: true });
  addBusybox(tree);
  writeFiles(tree, { init });
  chmodSync(join(tree, "init"), 0o755);
  return tree;
}

function makeRoot() {
  const tree = treeWith(ROOT_INIT, ["dev", "proc", "run", "sys", "var/log/journal"]);
  mustRun([SDBOX, "initrd", "--with=all", tree]);
  rmSync(join(tree, "etc/initrd-release"));
  const socat = mustRun(["sh", "-c", "command -v socat"]).trim();
  const libraries = mustRun(["ldd", socat]).match(/\/\S+/g);
  writeFiles(tree, {
    ...Object.fromEntries([socat, ...libraries].map((path) => [path, { from: path }])),
    "etc/machine-id": "5db0c5db0c5d4b0c9db0c5db0c5db0c5\n",
    "etc/os-release": "ID=guest\n",
    "etc/smoke-test": script("# /etc/smoke-test"),
    "usr/bin/run-tests": "#!/busybox/sh\nsha256sum\n",
  });
  chmodSync(join(tree, "usr/bin/run-tests"), 0o755);
  mustRun(["sh", "-c", "[ -e bin ] || ln -s usr/bin bin; ln -s /busybox/sh bin/sh"], { cwd: tree });
  return tree;
}

function makeDisk(disk) {
  const [tree, initrd] = [treeWith(INITRD_INIT, ["dev", "root"]), join(scratchDirectory(), "initrd")];
  addModules(tree, ["virtio_pci", "virtio_blk", "crc32c_generic", "ext4", "vsock_loopback"]);
  packInitrd(tree, initrd);
  makeBootDisk(bootableFiles(buildUki({ initrd })), disk);
  const start = statSync(disk).size / MIB;
  truncateSync(disk, (start + 301) * MIB);
  mustRun(["sgdisk", "--move-second-header", `--new=2:${start}M:+300M`, "--typecode=2:8304", disk]);
  mustRun(["mkfs.ext4", "-qF", "-O", "^has_journal", "-E", `offset=${start * MIB}`, "-d", makeRoot(), disk, "300M"]);
}

test("the guest gets the secret and reports, and the host reads its disk", async () => {
  const cwd = scratchDirectory();
  makeDisk(join(cwd, "disk.raw"));
  const QEMU = ["timeout", "280", "qemu-system-x86_64", ...MACHINE, "-m", "1024", ...firmwareArguments(cwd)].join(" ");
  const env = { QEMU, API_TOKEN: TOKEN, PATH: `${dirname(SDBOX)}:${process.env.PATH}` };
  const { status, stdout, stderr } = run(["sh", "-c", script("# On the host, to boot")], { cwd, env });
  const screen = Bun.stripANSI(readFileSync(join(cwd, "console.log"), "utf8"));
  expect(status, `${stdout}${stderr}${screen}`).toBe(0);
  // The firmware greets on every serial port.
  expect(readFileSync(join(cwd, "reports.log"), "utf8")).toEndWith("STATUS=testing\r\nREADY=1\r\n");
  expect(screen).not.toContain(TOKEN);
  // A second guest stands in for the host, whose kernel may lack vfat.
  const { checks } = await bootGuest({
    shares: [cwd],
    checks: { examine: `cd ${cwd}\n${script("# On the host, once")}` },
  });
  expect(checks.examine.status, checks.examine.stdout + checks.examine.stderr).toBe(0);
  expect(checks.examine.stdout).toStartWith(`${Bun.CryptoHasher.hash("sha256", TOKEN, "hex")}  -\n`);
});
