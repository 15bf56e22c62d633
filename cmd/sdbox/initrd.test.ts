import { expect, test } from "bun:test";
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  symlinkSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { linkedLibraries } from "../../core/system/loader.ts";
import { writeFiles } from "../../testdata/rig/guest/images.ts";
import { mustRun, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { fileWith } from "../../testdata/tpm/files.ts";
import { TOOLS } from "../tools.ts";

const LIBC = linkedLibraries().get("libc.so.6");
const BARE = "--without=blkid,kmod,acl";
const listing = (tree) => mustRun(["find", tree, "-printf", "%P %y %s %l\n"]);
const hiding = (soname) => ({ env: { LD_LIBRARY_PATH: dirname(fileWith("", soname)) } });

function treeWith(files, links = {}) {
  const tree = scratchDirectory();
  writeFiles(tree, files);
  for (const [path, target] of Object.entries(links)) {
    mkdirSync(dirname(join(tree, path)), { recursive: true });
    symlinkSync(target, join(tree, path));
  }
  return tree;
}

test("a new tree gets the executable, the tool's links and its libraries; a second run changes nothing", () => {
  const tree = join(scratchDirectory(), "new/tree");
  const args = ["initrd", BARE, "--library=libresolv.so.2", tree, "tmpfiles"];
  expect(sdbox(args)).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(readdirSync(join(tree, "usr/bin")).sort()).toEqual(["sdbox", "systemd-tmpfiles", "tmpfiles"]);
  expect(mustRun([join(tree, "usr/bin/systemd-tmpfiles"), "--version"])).toStartWith("systemd 257");
  for (const path of [...linkedLibraries().values(), join(dirname(LIBC), "libresolv.so.2")])
    expect(readFileSync(join(tree, path)).equals(readFileSync(path))).toBe(true);
  expect(existsSync(join(tree, dirname(LIBC), "libacl.so.1"))).toBe(false);
  expect(existsSync(join(tree, "etc/initrd-release"))).toBe(true);
  expect(lstatSync(join(tree, "lib")).isSymbolicLink()).toBe(lstatSync("/lib").isSymbolicLink());
  const before = listing(tree);
  expect(sdbox(args)).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(listing(tree)).toBe(before);
});

test("--with= adds tools, also where their callers look, and still stands for --without= before a feature", () => {
  const tree = scratchDirectory();
  const later = TOOLS.filter(({ since }) => since);
  expect(sdbox(["initrd", "--with=tpm2,fido2,pkcs11", tree]).stderr).toStartWith("Taking --with=tpm2,fido2,pkcs11 as");
  expect(listing(tree)).not.toContain("libtss2");
  expect(readdirSync(join(tree, "usr/bin"))).toHaveLength(12);
  expect(sdbox(["initrd", "--with=all", "--without=tpm2,fido2,pkcs11", tree]).status).toBe(0);
  for (const { name, libexec = false } of later)
    expect(
      ["bin", "lib/systemd"].map(
        (path) => lstatSync(join(tree, "usr", path, name), { throwIfNoEntry: false }) !== undefined,
      ),
    ).toEqual([true, libexec]);
});

test("the tree's links are followed inside it, even absolute and dangling ones", () => {
  const outside = scratchDirectory();
  const tree = treeWith({}, { lib: "/usr/lib", lib64: "../../usr/lib64", usr: outside });
  expect(sdbox(["initrd", BARE, tree, "udevadm"]).status).toBe(0);
  expect(readdirSync(outside)).toEqual([]);
  expect(readlinkSync(join(tree, "lib"))).toBe("/usr/lib");
  expect(existsSync(join(tree, outside, "bin/udevadm"))).toBe(true);
  expect(existsSync(join(tree, outside, LIBC.replace(/^\/usr/, "")))).toBe(true);
});

test("the tree's udevadm stays; with --force it goes, and the daemon that linked to it keeps working", () => {
  const daemon = "usr/lib/systemd/systemd-udevd";
  const tree = treeWith({ "usr/bin/udevadm": "real" }, { bin: "usr/bin", [daemon]: "../../bin/udevadm" });
  const kept = sdbox(["initrd", BARE, tree, "udevadm"]);
  expect([kept.status, kept.stderr]).toEqual([0, "Keeping the tree's own /usr/bin/udevadm; --force replaces it\n"]);
  expect(readFileSync(join(tree, "usr/bin/udevadm"), "utf8")).toBe("real");
  expect(sdbox(["initrd", BARE, "--force", tree, "udevadm"]).status).toBe(0);
  expect(realpathSync(join(tree, "bin/udevadm"))).toBe(join(tree, "usr/bin/sdbox"));
  expect(readFileSync(join(tree, daemon), "utf8")).toBe("real");
});

test("a program elsewhere on the PATH is not hidden, and a missing library is named with its cost", () => {
  const tree = treeWith({ "sbin/udevadm": "real" });
  const { status, stderr } = sdbox(["initrd", "--without=blkid", tree, "udevadm"], hiding("libkmod.so.2"));
  expect(status).toBe(0);
  expect(stderr).toContain("Leaving out libkmod.so.2: file too short; that costs udevadm: the kmod builtin\n");
  expect(readdirSync(join(tree, "usr/bin"))).toEqual(["sdbox"]);
});

test("--crypttab and --for-hook take the early lines, however the file was saved", () => {
  const text = "\ufeffroot UUID=1 none x-initrd.attach\r\nhome UUID=2\r\nbroken";
  const env = { SYSTEMD_CRYPTTAB: fileWith(Buffer.from(text, "utf16le")) };
  const tree = scratchDirectory();
  const { status, stderr } = sdbox(["initrd", BARE, "--crypttab", "--for-hook", tree, "tmpfiles"], { env });
  expect([status, stderr.split("\n")[0]]).toEqual([0, `${env.SYSTEMD_CRYPTTAB}:3: the volume 'broken' has no device`]);
  for (const path of ["etc/crypttab", "etc/sdbox/crypttab"])
    expect(readFileSync(join(tree, path), "utf8")).toMatch(/^#.*\nroot UUID=1 none x-initrd.attach\n$/);
  expect(readdirSync(join(tree, "usr/bin"))).toEqual(["sdbox"]);
  expect(lstatSync(join(tree, "usr/lib/sdbox/boot")).mode & 0o111).toBe(0o111);
});

test.each([
  ["another libc", { [LIBC]: "other" }, ["udevadm"], "is another version, and is kept unless --force"],
  ["another sdbox", { "usr/bin/sdbox": "other" }, ["udevadm"], "is not from sdbox"],
  ["another crypttab", { "etc/crypttab": "" }, ["udevadm", "--crypttab"], "is not from sdbox"],
  ["a tool that could do nothing", {}, ["cryptsetup"], "Cannot copy libcryptsetup.so.12: file too short"],
  ["a missing extra library", {}, ["udevadm", "--library=libnone.so.1"], "libnone.so.1: it is not installed"],
  ["an unknown tool", {}, ["systemctl"], "Unknown tool 'systemctl'"],
  ["an unknown feature", {}, ["--without=luks"], "Cannot use 'luks' for --without"],
])("%s is refused, and the tree stays as it was", (_, files, args, message) => {
  const tree = treeWith(files);
  const before = listing(tree);
  const { status, stderr } = sdbox(["initrd", BARE, tree, ...args], hiding("libcryptsetup.so.12"));
  expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
  expect(listing(tree)).toBe(before);
});

test("the system's own root is no tree", () => {
  const link = join(treeWith({}, { top: "/" }), "top");
  const { status, stderr } = sdbox(["initrd", link], { unprivileged: true });
  expect([status, stderr]).toEqual([1, `Cannot use ${link} as an initrd tree: it is this system's root\n`]);
});
