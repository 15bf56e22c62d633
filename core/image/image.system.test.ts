import { beforeAll, expect, test } from "bun:test";
import { bootGuest, efiProgram, writeFiles } from "../../testdata/rig/guest/mod.ts";
import { reference, referenceCommand } from "../../testdata/rig/reference.ts";
import { mustRun } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { formatUuid } from "../text/id128.ts";
import { TYPES } from "./types.ts";

const top = scratchDirectory();
const MACHINE = "0123456789abcdef0123456789abcdef";
const journal = { from: "testdata/journals/zstd.journal" };

function fileSystem(type, files, megabytes = 16) {
  const [tree, image] = [scratchDirectory(), `${scratchDirectory()}/fs.img`];
  writeFiles(tree, files);
  const commands = {
    ext4: `mkfs.ext4 -q -d . $0 ${megabytes}M`,
    ext2: `mkfs.ext2 -q -d . $0 ${megabytes}M`,
    btrfs: "truncate -s 128M $0; mkfs.btrfs -q -r . $0",
    xfs: "truncate -s 300M $0; mkfs.xfs -q $0",
    vfat: `mkfs.vfat -C $0 ${megabytes * 1024}; mcopy -s -i $0 * ::`,
    erofs: "mkfs.erofs $0 .",
    squashfs: "mksquashfs . $0 -quiet",
    luks: `truncate -s 20M $0; echo key | ${referenceCommand("cryptsetup").join(" ")} luksFormat --pbkdf pbkdf2 --pbkdf-force-iterations 1000 --disable-locks $0`,
  };
  mustRun(["sh", "-ec", commands[type], image], { cwd: tree });
  return image;
}

/** `partitions` maps a name in TYPES, perhaps with more words for sfdisk, to its contents. */
function disk(partitions) {
  const image = `${scratchDirectory()}/disk.img`;
  const rows = Object.entries(partitions).map(([words, contents], index) => ({
    words: words.split(" "),
    contents,
    start: 1 + index * 24,
  }));
  const table = rows.map(({ words: [type, ...rest], start }) => [
    `start=${start}MiB`,
    "size=24MiB",
    `type=${formatUuid(TYPES[type])}`,
    ...rest,
  ]);
  mustRun(["truncate", "-s", `${rows.length * 24 + 2}M`, image]);
  mustRun(["sfdisk", "-q", image], { input: ["label: gpt", ...table].join("\n") });
  for (const { contents, start } of rows)
    mustRun(["dd", `if=${contents}`, `of=${image}`, "bs=1M", `seek=${start}`, "conv=notrunc,sparse"]);
  return image;
}

const logs = { [`var/log/journal/${MACHINE}/system.journal`]: journal };
const entry = (name) => ({ [`loader/entries/${name}.conf`]: `title ${name}\nlinux /vmlinuz\n`, vmlinuz: "kernel" });
const root = fileSystem("ext4", { "etc/machine-id": `${MACHINE}\n`, "etc/os-release": "ID=demo\n" });
const usr = fileSystem("erofs", {
  "lib/tmpfiles.d/demo.conf": "f /var/made - - - - %m\nd /etc/made\n",
  "lib/systemd/boot/efi/systemd-bootx64.efi": { from: efiProgram("systemd-bootx64.efi") },
});
const variable = fileSystem("ext4", { [`log/journal/${MACHINE}/system.journal`]: journal });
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
  locked: disk({ "root-x86-64": fileSystem("ext4", logs), var: fileSystem("luks", {}) }),
  verity: disk({ "root-x86-64": fileSystem("erofs", logs), "root-x86-64-verity": usr }),
  ...Object.fromEntries(["ext4", "btrfs", "erofs", "squashfs", "ext2"].map((type) => [type, fileSystem(type, logs)])),
  xfs: fileSystem("xfs", {}),
};
const READABLE = ["full", "versions", "foreign", "generic", "ext4", "btrfs", "erofs", "squashfs"];
const ERROR = "Cannot reach the backup server: connection refused\n";

let checks = {};
beforeAll(async () => {
  writeFiles(top, Object.fromEntries(Object.entries(IMAGES).map(([name, from]) => [name, { from }])));
  ({ checks } = await bootGuest({
    shares: [top],
    prelude: `cd ${top}; errors() { sdbox journalctl -p err -o cat --image "$@"; }; leftovers() { losetup -a; grep sdbox/image /proc/mounts; }`,
    checks: {
      modules: "modprobe loop",
      ...Object.fromEntries(Object.keys(IMAGES).map((name) => [name, `errors ${name}`])),
      leftOut: "errors locked --image-policy=var=ignore:=open",
      demanded:
        "errors full --image-policy=root=encrypted:=open; errors full --image-policy=home=unprotected:=open; errors full --image-policy=root=read-only-on",
      unchanged: `cp --sparse=always full /tmp/image; errors /tmp/image; sdbox bootctl --image /tmp/image list --json=short | jq -r '.[].id' | sort
        sdbox systemd-tmpfiles --image /tmp/image --check >/dev/null; echo $?; cmp full /tmp/image`,
      paths: `b() { sdbox bootctl --image full "$@"; }; b --esp-path=/efi -p; b --boot-path=/boot/ -x; SYSTEMD_ESP_PATH=/etc b -p
        b --esp-path=/boot -p; b --boot-path=/usr -x`,
      written: `sdbox systemd-tmpfiles --image /tmp/image --create && sdbox systemd-tmpfiles --image /tmp/image --check &&
        sdbox bootctl --image /tmp/image install --quiet && sdbox bootctl --image /tmp/image is-installed &&
        mount -o ro,offset=97M /tmp/image /mnt && cat /mnt/made; umount /mnt`,
      dirty: `cp --sparse=always ext4 /tmp/live; mount /tmp/live /mnt; touch /mnt/new; sync; cp /tmp/live /tmp/dirty; umount /mnt
        sum=$(md5sum </tmp/dirty); errors /tmp/dirty; [ "$sum" = "$(md5sum </tmp/dirty)" ]`,
      killed: `sdbox journalctl --image full -f >/tmp/out & until [ -s /tmp/out ]; do sleep 0.2; done
        losetup -a | wc -l; grep -c sdbox/image /proc/mounts; kill -KILL $!; wait 2>/dev/null
        for _ in $(seq 100); do [ -z "$(leftovers)" ] || sleep 0.2; done; leftovers; ls -A /run/sdbox/image`,
    },
  }));
});

test("the partition types are those that systemd knows", () => {
  const known = reference(["systemd-id128", "show"]).stdout.replace(/ +/g, " ").split("\n");
  for (const pair of Object.entries(TYPES)) expect(known).toContain(pair.join(" "));
});

test.each(READABLE)("the journal in the %s image is read", (name) =>
  expect(checks[name]).toEqual({ status: 0, stdout: ERROR, stderr: "" }),
);

test("an empty xfs image mounts", () => expect(checks.xfs).toEqual({ status: 0, stdout: "", stderr: "" }));

test.each([
  ["locked", "partition 2 (var) is encrypted with LUKS"],
  ["verity", "partition 1 (root) is protected by dm-verity"],
  ["ext2", "it holds ext2, and only ext4, btrfs"],
])("the %s image is refused by name", (name, reason) => {
  expect(checks[name]).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining(reason) });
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

test("mounts are private, and nothing is left after SIGKILL", () => expect(checks.killed.stdout).toBe("2\n0\n"));
