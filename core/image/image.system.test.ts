// --image and systemd-dissect on a kernel that has device-mapper, FAT and GPT, in one boot.

import { beforeAll, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { makeCertificate } from "../../testdata/boot/keys.ts";
import { disk, encrypted, fileSystem, hashTree, PASSPHRASE, signaturePartition } from "../../testdata/image/build.ts";
import { bootGuest, efiProgram } from "../../testdata/rig/guest/mod.ts";
import { mustRun } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const top = scratchDirectory();
const MACHINE = "0123456789abcdef0123456789abcdef";
const journal = { from: "testdata/journals/zstd.journal" };

const logs = { [`var/log/journal/${MACHINE}/system.journal`]: journal };
const entry = (name) => ({ [`loader/entries/${name}.conf`]: `title ${name}\nlinux /vmlinuz\n`, vmlinuz: "kernel" });
const root = fileSystem("ext4", { "etc/machine-id": `${MACHINE}\n`, "etc/os-release": "ID=demo\n" });
const usr = fileSystem("erofs", {
  "lib/tmpfiles.d/demo.conf": "f /var/made - - - - %m\nd /etc/made\n",
  "lib/systemd/boot/efi/systemd-bootx64.efi": { from: efiProgram("systemd-bootx64.efi") },
});
const variable = fileSystem("ext4", { [`log/journal/${MACHINE}/system.journal`]: journal });

const sealed = fileSystem("erofs", { ...logs, data: "MARK".repeat(400_000), note: "sound\n" });
const tree = hashTree(sealed);
const usrTree = hashTree(usr);
const [signer, stranger] = [makeCertificate(), makeCertificate()];
const signing = `openssl smime -sign -nocerts -noattr -binary -signer $0 -inkey $1 -outform der | base64 -w0`;
const signature = mustRun(["sh", "-ec", signing, signer.certificate, signer.key], { input: tree.rootHash });
const verityParts = { [`root-x86-64 ${tree.dataUuid}`]: sealed, [`root-x86-64-verity ${tree.treeUuid}`]: tree.file };
const GROWING = ["ext4", "btrfs", "xfs"];

const IMAGES = {
  full: disk({
    esp: fileSystem("vfat", entry("esp")),
    xbootldr: fileSystem("vfat", entry("extra")),
    "root-x86-64": root,
    "usr-x86-64": usr,
    var: variable,
  }),
  versions: disk({
    "root-x86-64 name=os_9": root,
    "root-x86-64 name=os_10": fileSystem("ext4", logs),
    "root-x86-64 name=os_11 attrs=GUID:63": root,
  }),
  foreign: disk({ "root-arm64": fileSystem("squashfs", logs) }),
  generic: disk({ "linux-generic": fileSystem("ext4", logs) }),
  ...Object.fromEntries(["ext4", "btrfs", "erofs", "squashfs", "ext2"].map((type) => [type, fileSystem(type, logs)])),
  xfs: fileSystem("xfs"),
};
const FILES = {
  ...IMAGES,
  locked: disk({ "root-x86-64": fileSystem("ext4", logs), var: encrypted(variable) }),
  twiceLocked: disk({ "root-x86-64": encrypted(root), var: encrypted(variable) }),
  verity: disk(verityParts),
  signed: disk({
    ...verityParts,
    "root-x86-64-verity-sig": signaturePartition({ rootHash: tree.rootHash, signature }),
  }),
  usrVerity: disk({ [`usr-x86-64 ${usrTree.dataUuid}`]: usr, [`usr-x86-64-verity ${usrTree.treeUuid}`]: usrTree.file }),
  noMountPoints: disk({ "root-x86-64": fileSystem("erofs", { file: "" }), var: variable }),
  sealed,
  tree: tree.file,
  signer: signer.certificate,
  stranger: stranger.certificate,
  ...Object.fromEntries(
    GROWING.map((type) => [`small-${type}`, disk({ "root-x86-64 attrs=GUID:59": IMAGES[type] }, { spare: 200 })]),
  ),
};
const READABLE = ["full", "versions", "foreign", "generic", "ext4", "btrfs", "erofs", "squashfs"];
const ERROR = "Cannot reach the backup server: connection refused\n";
// Far from where libblkid looks for signatures, which systemd has it do through dm-verity.
const MARK_OFFSET = 2 ** 20 + readFileSync(sealed).indexOf("MARK") + 777_000;

const prelude = `cd ${top}; H=${tree.rootHash}
  errors() { sdbox journalctl -p err -o cat --image "$@"; }
  dissect() { sdbox systemd-dissect "$@"; }
  copy() { cp --sparse=always $1 /tmp/\${2:-$1}; }
  leftovers() { losetup -a; dmsetup ls | grep -v '^No devices'; ls /dev/mapper | grep -v control; grep sdbox.image /proc/mounts; }
  settled() { for _ in $(seq 100); do [ -z "$(leftovers)" ] && return; sleep 0.2; done; leftovers; }
  d() { timeout 120 $TOOL "$@" </dev/null; echo "status $?"; }`;

/** Each runs with systemd's systemd-dissect and with ours as $TOOL. */
const COMPARED = {
  "the table and the mounts of an image with FAT partitions": `copy full; d -M /tmp/full /tmp/top
    findmnt -Rnr -o TARGET,FSTYPE,VFS-OPTIONS /tmp/top; bootctl --esp-path=/tmp/top/efi -p; d -U /tmp/top; d /tmp/full
    echo text >/tmp/text; d -a /tmp/full /tmp/text /efi/text; d -x /tmp/full /efi/text`,
  "a root hash, with sound and changed blocks": `copy verity changed; printf X | dd of=/tmp/changed bs=1 seek=${MARK_OFFSET} conv=notrunc status=none
    d --root-hash=$H -x /tmp/changed /note; d --root-hash=$H -x /tmp/changed /data /tmp/data; rm -f /tmp/data
    copy tree; copy sealed; d --root-hash=$H --verity-data=/tmp/tree -x /tmp/sealed /note`,
  "a signed root hash": `mkdir -p /run/verity.d; cp signer /run/verity.d/a.crt; d --image-policy=root=signed -x signed /note
    rm -r /run/verity.d; SYSTEMD_DISSECT_VERITY_SIGNATURE=0 d -x signed /note`,
  "a passphrase from a credential": `mkdir -p /tmp/credentials; printf '${PASSPHRASE}' >/tmp/credentials/dissect.passphrase
    CREDENTIALS_DIRECTORY=/tmp/credentials d -l locked`,
  "--attach and --detach": `copy generic; device=$($TOOL --loop-ref=name --attach /tmp/generic); blkid -p -o value -s TYPE $device""p1
    d --detach /tmp/generic; d --detach /tmp/generic`,
};

let checks = {};
beforeAll(async () => {
  for (const [name, from] of Object.entries(FILES)) mustRun(["cp", "--sparse=always", from, `${top}/${name}`]);
  ({ checks } = await bootGuest({
    shares: [top],
    prelude,
    checks: {
      modules: "modprobe -a loop dm-crypt dm-verity",
      ...Object.fromEntries(Object.keys(IMAGES).map((name) => [name, `errors ${name}`])),
      leftOut: "errors locked --image-policy=var=ignore:=open",
      demanded:
        "errors full --image-policy=root=encrypted:=open; errors full --image-policy=home=unprotected:=open; errors full --image-policy=root=read-only-on",
      unchanged: `copy full image; errors /tmp/image; sdbox bootctl --image /tmp/image list --json=short | jq -r '.[].id' | sort
        sdbox systemd-tmpfiles --image /tmp/image --check >/dev/null; echo $?; cmp full /tmp/image`,
      paths: `b() { sdbox bootctl --image full "$@"; }; b --esp-path=/efi -p; b --boot-path=/boot/ -x; SYSTEMD_ESP_PATH=/etc b -p
        b --esp-path=/boot -p; b --boot-path=/usr -x`,
      written: `sdbox systemd-tmpfiles --image /tmp/image --create && sdbox systemd-tmpfiles --image /tmp/image --check &&
        sdbox bootctl --image /tmp/image install --quiet && sdbox bootctl --image /tmp/image is-installed &&
        dissect -x /tmp/image /var/made`,
      dirty: `copy ext4 live; mount /tmp/live /mnt; touch /mnt/new; sync; cp /tmp/live /tmp/dirty; umount /mnt
        sum=$(md5sum </tmp/dirty); errors /tmp/dirty; [ "$sum" = "$(md5sum </tmp/dirty)" ]`,
      mountedDisk: `mount /tmp/live /mnt; dissect --with $(findmnt -no SOURCE /mnt) true; umount /mnt`,
      killed: `PASSWORD='${PASSPHRASE}' sdbox journalctl --image locked -f >/tmp/out & until [ -s /tmp/out ]; do sleep 0.2; done
        losetup -a | wc -l; dmsetup ls | grep -c sdbox-image; grep -c sdbox.image /proc/mounts; kill -KILL $!; wait 2>/dev/null
        settled; ls -A /run/sdbox/image`,
      unlocked: `export PASSWORD='${PASSPHRASE}'; errors twiceLocked; settled; copy twiceLocked
        dissect --with /tmp/twiceLocked sh -c 'echo "kept\${PASSWORD}" >var/note'; leftovers
        dissect -M /tmp/twiceLocked /tmp/top; cat /tmp/top/var/note; dmsetup ls | wc -l; dissect -U /tmp/top; leftovers`,
      wrongPassphrase: "PASSWORD=wrong setsid sdbox journalctl --image locked; echo $?; settled",
      unchecked: "errors verity",
      sidecar: `copy verity v.raw; echo $H >/tmp/v.roothash; errors /tmp/v.raw; settled
        printf X | dd of=/tmp/v.raw bs=1 seek=$((1048576 + 1030)) conv=notrunc status=none; errors /tmp/v.raw; echo $?; settled`,
      changedJournal: `copy verity v.raw; printf X | dd of=/tmp/v.raw bs=1 seek=$(($(grep -abo LPKSHHRH verity | head -1 | cut -d: -f1) + 1000)) conv=notrunc status=none
        errors /tmp/v.raw; echo $?; settled`,
      ...Object.fromEntries(
        Object.entries(COMPARED).flatMap(([name, script]) => [
          [`real ${name}`, `TOOL=systemd-dissect; ${script}; settled`],
          [`ours ${name}`, `TOOL=/sdbox/links/systemd-dissect; ${script}; leftovers`],
        ]),
      ),
      // systemd asks for a passphrase here, and waits for ever.
      untrusted: "mkdir /run/verity.d; cp stranger /run/verity.d/a.crt; dissect -x signed /note; echo $?; leftovers",
      byPolicy: `dissect --image-policy=root=verity -x /tmp/changed /data >/dev/null; echo $?; dissect --image-policy=root=verity -x signed /note
        SYSTEMD_DISSECT_VERITY_SIGNATURE=0 dissect --image-policy=root=signed -l signed; echo $?; dissect --root-hash=$H -l sealed; echo $?
        dissect --usr-hash=${usrTree.rootHash} --with usrVerity dmsetup table --target verity | wc -l; leftovers`,
      noMountPoints: `dissect -r -M noMountPoints /tmp/top; ls /tmp/top /tmp/top/var/log; touch /tmp/top/new; dissect -U /tmp/top; leftovers`,
      grown: `size() { dissect "$@" stat -f -c %b .; }; for type in ${GROWING.join(" ")}; do copy small-$type small
        echo $(size --growfs=no --with /tmp/small) $(size --with /tmp/small); done; rm /tmp/small`,
    },
  }));
});

test.each(READABLE)("the journal in the %s image is read", (name) =>
  expect(checks[name]).toEqual({ status: 0, stdout: ERROR, stderr: "" }),
);

test("an empty xfs image mounts", () => expect(checks.xfs).toEqual({ status: 0, stdout: "", stderr: "" }));

test("a file system of another type is refused by name", () => {
  expect(checks.ext2).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining("it holds ext2, and only ext4, btrfs"),
  });
});

test("the image policy is honoured", () => {
  expect(checks.leftOut.stdout).toBe(ERROR);
  expect(checks.demanded.stderr.replaceAll(`Cannot use ${top}/full: `, "").split("\n")).toEqual([
    "partition 3 (root) is unprotected, which the image policy forbids",
    "the image policy demands the home partition, and there is none",
    "partition 3 (root) has read-only-off, which the image policy forbids",
    "",
  ]);
});

test("readers leave every byte, even of a file system that was not unmounted", () => {
  expect(checks.unchanged).toMatchObject({ status: 0, stdout: `${ERROR}esp.conf\nextra.conf\n1\n` });
  expect(checks.dirty).toEqual({ status: 0, stdout: ERROR, stderr: "" });
});

test("--esp-path and --boot-path are judged by the image's partition table", () => {
  expect(checks.paths.stdout.replaceAll("/run/sdbox/image/root", "")).toBe("/efi\n/boot\n/etc\n");
  expect(checks.paths.stderr).toMatch(
    /^.*boot as the EFI.*its partition type is bc13c2ff.*\n.*usr as.*type is 8484680c.*\n$/,
  );
});

test("writers change the image", () => expect(checks.written).toMatchObject({ status: 0, stdout: `yes\n${MACHINE}` }));

test("a disk that is mounted is not written to", () =>
  expect(checks.mountedDisk.stderr).toEndWith("is mounted or in use\n"));

test("mounts are private, and no loop device or mapping is left after SIGKILL", () =>
  expect(checks.killed.stdout).toBe("1\n1\n0\n"));

test("one passphrase opens every LUKS partition, and reaches no child", () => {
  expect(checks.unlocked).toMatchObject({ stdout: `${ERROR}kept\n2\n`, stderr: "" });
  expect(checks.wrongPassphrase.stdout).toBe("1\n");
  expect(checks.wrongPassphrase.stderr).toMatch(
    /^Wrong passphrase .* in \$PASSWORD\n.*partition 2 \(var\): .*var=ignore:=open leaves it out\n$/,
  );
});

test("--image takes the root hash from beside the image, and says so if there is none", () => {
  expect(checks.unchecked).toEqual({ status: 0, stdout: ERROR, stderr: expect.stringContaining("is not checked") });
  expect(checks.sidecar).toMatchObject({
    stdout: `${ERROR}1\n`,
    stderr: expect.stringContaining("the root hash from /tmp/v.roothash"),
  });
  expect(checks.changedJournal).toMatchObject({ stdout: "1\n", stderr: expect.stringContaining("Input/output error") });
});

test.each(Object.keys(COMPARED))("as systemd 257: %s", (name) => {
  expect(checks[`real ${name}`].stdout).toContain("status 0");
  expect(checks[`ours ${name}`].stdout).toBe(checks[`real ${name}`].stdout);
});

test("a changed block is an error", () => {
  const { stdout, stderr } = checks["ours a root hash, with sound and changed blocks"];
  expect(stdout).toBe("sound\nstatus 0\nstatus 1\nsound\nstatus 0\n");
  expect(stderr).toMatch(/^Cannot read .*data: Input\/output error/);
});

test("a signature by an unknown key is refused", () => {
  expect(checks.untrusted).toMatchObject({
    stdout: "1\n",
    stderr: expect.stringContaining("vouches for its signature"),
  });
});

test("what the policy demands is checked, or the image is refused", () => {
  expect(checks.byPolicy.stdout).toBe("1\nsound\n1\n1\n1\n");
  expect(checks.byPolicy.stderr).toMatch(
    /Input\/output error.*\n.*demands a signature.*\n.*there is no hash tree.*\n$/,
  );
});

test("a read-only root takes the mount points that it lacks, and no other change", () => {
  expect(checks.noMountPoints.stdout).toBe("/tmp/top:\nfile\nvar\n\n/tmp/top/var/log:\njournal\n");
  expect(checks.noMountPoints.stderr).toMatch(/^touch: .*Read-only file system\n$/);
});

test("file systems that are marked for it grow", () => {
  expect(checks.grown.stderr).toBe("");
  const sizes = checks.grown.stdout
    .trim()
    .split("\n")
    .map((line) => line.split(" ").map(Number));
  expect(sizes.map(([before, after]) => after > 1.2 * before)).toEqual([true, true, true]);
});
