import { expect, test } from "bun:test";
import { chmodSync, symlinkSync } from "node:fs";
import { peImage } from "../../testdata/boot/pe.ts";
import { bootctl, filesBelow, makeSystem, ukiImage } from "../../testdata/boot/tree.ts";
import { sdbox } from "../../testdata/rig/run.ts";

const listed = (root) => JSON.parse(bootctl(root, ["list", "--json=short"]).stdout);
const PROFILES = ukiImage("ID=os", [
  [".profile", "ID=a"],
  [".profile", "ID=b"],
  [".cmdline", "rescue"],
]);

test("list orders both partitions' entries by sort key, version and tries", () => {
  const root = makeSystem({
    "efi/loader/entries/old.conf": "sort-key os\nversion 6.9",
    "boot/loader/entries/new+3.conf": "sort-key os\nversion 6.10",
    "boot/loader/entries/bad+0-3.conf": "sort-key os\nversion 7",
    "efi/loader/entries/keyless.conf": "version 8",
    "boot/EFI/Linux/uki.efi": PROFILES,
    "boot/loader/addons/x.addon.efi": peImage([[".cmdline", "debug"]]),
    "efi/loader/loader.conf": "default OLD*",
    "boot/loader/loader.conf": "default keyless.conf",
  });
  const entries = listed(root);
  expect(entries.map(({ id }) => id)).toEqual([
    "new.conf",
    "old.conf",
    "uki.efi@a",
    "uki.efi@b",
    "keyless.conf",
    "bad.conf",
  ]);
  expect(entries.find(({ isDefault }) => isDefault).id).toBe("old.conf");
  expect(entries[3].cmdline).toBe("rescue debug");
});

test("unlink and cleanup know the files of uki and extra lines", () => {
  const root = makeSystem({
    "boot/loader/entries/a.conf": "uki /os/a.efi\nprofile 1\nextra /os/a.cred /os/both.sysext.raw",
    "boot/loader/entries/b.conf": "uki /os/b.efi\nextra /os/both.sysext.raw",
    ...Object.fromEntries(
      ["a.efi", "b.efi", "a.cred", "both.sysext.raw", "spare.cred"].map((name) => [`boot/os/${name}`, "x"]),
    ),
  });
  expect(bootctl(root, ["cleanup", "--entry-token=literal:os"]).stderr).toBe(`Removed ${root}/boot/os/spare.cred\n`);
  bootctl(root, ["unlink", "a.conf"]);
  expect(filesBelow(`${root}/boot`)).toEqual(["loader/entries/b.conf", "os/b.efi", "os/both.sysext.raw"]);
});

test("a title cannot send commands to the terminal, and an oversized entry is refused by name", () => {
  const root = makeSystem({
    "efi/loader/entries/a.conf": "title \x1b[2J",
    "efi/loader/entries/big.conf": "#".repeat(2 ** 20 + 1),
  });
  const { stdout, stderr, status } = bootctl(root, ["list"]);
  expect(status).toBe(0);
  expect(stdout).toContain(String.raw`title: \x1b[2J`);
  expect(stderr).toBe(`${root}/efi/loader/entries/big.conf: skipped: it is larger than the limit, 1M\n`);
});

test("status --json has every member, with null for what is not known", () => {
  const root = makeSystem({ "boot/loader/entries/a.conf": "linux /k" });
  expect(JSON.parse(bootctl(root, ["--json=pretty"]).stdout)).toMatchObject({
    firmware: null,
    esp: { path: `${root}/efi`, partitionUuid: null },
    boot: { path: `${root}/boot` },
    randomSeed: { systemToken: null, exists: false },
    installedLoaders: [],
    entryToken: "testos",
    entryCount: 1,
    defaultEntry: { id: "a.conf" },
  });
});

test.each([
  ["its path", "b.conf", "initrd /testos/shared"],
  ["another case, as FAT allows", "b.conf", "initrd /TESTOS/Shared"],
  ["a link", "b.conf", "initrd /link"],
  ["a path that list refuses", "b.conf", "initrd /testos/../testos/shared"],
  ["GRUB's several initrds on a line", "b.conf", "initrd /ucode /testos/shared"],
  ["an option of the kernel's EFI stub", "b.conf", String.raw`options quiet initrd=\testos\shared`],
  ["a path in quotes", "b.conf", 'linux "/testos/shared"'],
  ["a path in single quotes", "b.conf", "initrd '/testos/shared'"],
  ["options in quotes", "b.conf", 'options "quiet initrd=/testos/shared"'],
  ["a key of newer loaders", "b.conf", "uki /testos/shared"],
  ["an entry whose name list refuses", "b c.conf", "initrd /testos/shared"],
])("unlink and cleanup keep a file that another entry uses through %s", (_, name, line) => {
  const root = makeSystem({
    "efi/loader/entries/a.conf": "linux /testos/1/k\ninitrd /testos/shared",
    [`efi/loader/entries/${name}`]: line,
    "efi/loader/entries/c.conf": "",
    "efi/testos/1/k": "",
    "efi/testos/shared": "",
    "efi/testos/orphan": "",
  });
  symlinkSync("testos/shared", `${root}/efi/link`);
  expect(bootctl(root, ["unlink", "a.conf"]).status).toBe(0);
  expect(filesBelow(`${root}/efi/testos`)).toEqual(["orphan", "shared"]);
  expect(bootctl(root, ["cleanup"]).status).toBe(0);
  expect(filesBelow(`${root}/efi/testos`)).toEqual(["shared"]);
});

test("cleanup keeps a directory that an entry names, and what a UKI takes from beside it", () => {
  const kept = ["1/dtbs/board.dtb", "1/uki.efi", "1/uki.efi.extra.d/x.cred"];
  const root = makeSystem({
    "efi/loader/entries/a.conf": "efi /testos/1/uki.efi\nfdtdir /testos/1/dtbs/\ngrub_class testos",
    ...Object.fromEntries([...kept, "1/orphan"].map((path) => [`efi/testos/${path}`, ""])),
  });
  expect(bootctl(root, ["cleanup"]).status).toBe(0);
  expect(filesBelow(`${root}/efi/testos`)).toEqual(kept);
});

test("nothing outside the partition is removed, nor the boot loader", () => {
  const root = makeSystem({
    "efi/loader/entries/a.conf": "linux /../outside/k\ninitrd /up/k\ninitrd /absolute/k\nefi /EFI/BOOT/BOOTX64.EFI",
    "efi/loader/entries/b.conf": "",
    "efi/EFI/BOOT/BOOTX64.EFI": "",
    "outside/k": "",
  });
  symlinkSync("../outside", `${root}/efi/up`);
  for (const name of ["absolute", "testos"]) symlinkSync(`${root}/outside`, `${root}/efi/${name}`);
  for (const args of [["cleanup"], ["unlink", "a.conf"]]) expect(bootctl(root, args).status).toBe(0);
  expect(bootctl(root, ["cleanup", "--entry-token=literal:EFI"]).status).toBe(1);
  expect(filesBelow(`${root}/outside`)).toEqual(["k"]);
  expect(filesBelow(`${root}/efi/EFI`)).toEqual(["BOOT/BOOTX64.EFI"]);
});

test("--dry-run names the files and removes none", () => {
  const root = makeSystem({
    "boot/loader/entries/a.conf": "linux /testos/k",
    "boot/testos/k": "",
    "boot/testos/orphan": "",
  });
  const before = filesBelow(root);
  expect(bootctl(root, ["unlink", "--dry-run", "a*"]).stderr).toContain(`Would remove ${root}/boot/testos/k\n`);
  expect(bootctl(root, ["cleanup", "--dry-run"]).stderr).toBe(`Would remove ${root}/boot/testos/orphan\n`);
  expect(filesBelow(root)).toEqual(before);
});

test("a UKI goes only with all its profiles, and only if no other entry starts it", () => {
  const root = makeSystem({ "efi/EFI/Linux/u.efi": PROFILES, "efi/loader/entries/a.conf": "efi /EFI/Linux/u.efi" });
  expect(bootctl(root, ["unlink", "u.efi@b"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("also holds u.efi@a"),
  });
  expect(bootctl(root, ["unlink", "u.efi"])).toMatchObject({
    status: 1,
    stderr: "Cannot unlink u.efi@a: a.conf uses its file\n",
  });
  expect(bootctl(root, ["unlink", "a.conf"]).status).toBe(0);
  expect(filesBelow(`${root}/efi`)).toEqual(["EFI/Linux/u.efi"]);
  expect(bootctl(root, ["unlink", "u.efi"]).status).toBe(0);
  expect(filesBelow(`${root}/efi`)).toEqual([]);
});

test("--path is the old name of --esp-path", () => {
  expect(sdbox(["bootctl", "--path=/no/such", "-p"]).stderr).toContain("/no/such as the EFI System Partition");
});

test("cleanup takes the machine ID for the token", () => {
  const id = "0123456789abcdef0123456789abcdef";
  const root = makeSystem({
    "etc/machine-id": id,
    "efi/loader/entries/a.conf": "",
    [`efi/${id}/x`]: "",
    "efi/testos/x": "",
  });
  expect(bootctl(root, ["cleanup"]).stderr).toBe(`Removed ${root}/efi/${id}/x\n`);
});

test("kernel-inspect shows a UKI's details", () => {
  const root = makeSystem({
    uki: ukiImage("NAME=Os", [
      [".cmdline", "quiet"],
      [".uname", "6.1"],
    ]),
    text: "text",
  });
  expect(sdbox(["bootctl", "kernel-inspect", `${root}/uki`]).stdout).toBe(
    "Kernel Type: uki\n    Cmdline: quiet\n    Version: 6.1\n         OS: Os\n",
  );
  expect(sdbox(["bootctl", "kernel-identify", `${root}/text`]).stdout).toBe("unknown\n");
});

test("status shows a user what it can of an ESP that only root may read", () => {
  const root = makeSystem();
  chmodSync(`${root}/efi`, 0);
  const { status, stdout, stderr } = bootctl(root, ["status"], { unprivileged: true });
  expect(status).toBe(1);
  expect(stdout).toContain(`File: (can't access ${root}/efi: Permission denied)`);
  expect(stderr).toStartWith(`Cannot open ${root}/efi/EFI: Permission denied\n`);
});
