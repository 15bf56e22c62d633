// What works on a directory, and so without root.

import { expect, test } from "bun:test";
import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import fc from "fast-check";
import { parseRootHash } from "../../core/image/types.ts";
import { writeFiles } from "../../testdata/rig/guest/images.ts";
import { sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const dissect = (args, options) => sdbox(["systemd-dissect", ...args], options);

function makeTree(files = { "a/file": "text\n", "b c": "" }) {
  const top = scratchDirectory();
  writeFiles(top, files);
  return top;
}

test.each([
  [[], "Expected IMAGE"],
  [["-x", "image"], "Expected --copy-from IMAGE PATH [TARGET]"],
  [["--umount", "a", "b"], "Expected --umount DIRECTORY"],
  [["--root-hash=12", "image"], "32 or more hexadecimal digits"],
  [["--make-archive", "image"], "--make-archive is not supported"],
  [["--validate", "/"], "neither a regular file nor a block device"],
  [["--with", "none", "--help"], "No such file or directory"],
  [["--with", "--read-only", "none"], "--read-only: No such file or directory"],
  [["-a", "/", "-", "/"], "must end in a name"],
])("%j is refused in one line", (args, cause) => {
  const { status, stderr } = dissect(args);
  expect(status).toBe(1);
  expect(stderr.trimEnd().split("\n")).toEqual([expect.stringContaining(cause)]);
});

test("--list and --mtree go in the order of the names", () => {
  const top = makeTree();
  expect(dissect(["-l", top]).stdout).toBe("a/\na/file\nb c\n");
  expect(dissect(["--mtree", top]).stdout.replace(/ mode=.* gid=\d+/g, "")).toBe(
    `./ type=dir\n./a/ type=dir\n./a/file type=file size=5 sha256sum=${Bun.SHA256.hash("text\n", "hex")}\n./b\\x20c type=file size=0\n`,
  );
});

test("what cannot be read is named, and the rest is listed", () => {
  const top = makeTree();
  chmodSync(`${top}/a`, 0);
  expect(dissect(["-l", top], { unprivileged: true })).toEqual({
    status: 1,
    stdout: "a/\nb c\n",
    stderr: expect.stringContaining(`${top}/a: Permission denied`),
  });
});

test("no link or '..' leads out of the tree", () => {
  const [top, outside] = [makeTree(), makeTree({ secret: "outside" })];
  symlinkSync(outside, `${top}/out`);
  symlinkSync(`${outside}/new`, `${top}/dangling`);
  for (const path of ["/out/secret", `../../../..${outside}/secret`])
    expect(dissect(["-x", top, path])).toMatchObject({ status: 1, stdout: "" });
  for (const path of ["/out/new", "/dangling"]) expect(dissect(["-a", top, path], { input: "x" }).status).toBe(1);
  expect(readdirSync(outside)).toEqual(["secret"]);
});

test("a copy replaces nothing, and a tree can be copied into itself", () => {
  const top = makeTree();
  expect(dissect(["-a", top, "/a/file"], { input: "new" }).stderr).toContain("File exists");
  expect(readFileSync(`${top}/a/file`, "utf8")).toBe("text\n");
  expect(dissect(["-x", top, "/a", `${top}/a/again`]).status).toBe(0);
  expect(readdirSync(`${top}/a`, { recursive: true }).sort()).toEqual(["again", "again/file", "file"]);
});

test("a set-user-ID file does not become the copier's own", () => {
  const out = `${scratchDirectory()}/out`;
  const top = makeTree();
  mkdirSync(out);
  chmodSync(out, 0o777);
  chmodSync(`${top}/a/file`, 0o4755);
  dissect(["-x", top, "/a/file", `${out}/file`], { unprivileged: true });
  const [source, copy] = [statSync(`${top}/a/file`), statSync(`${out}/file`)];
  expect(copy.mode & 0o7777).toBe(source.uid === copy.uid ? 0o4755 : 0o755);
});

test("a root hash is 16 to 64 whole bytes in hexadecimal", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 70, size: "max" }), (bytes) => {
      const isValid = bytes.length >= 16 && bytes.length <= 64;
      expect(parseRootHash(bytes.toHex().toUpperCase())).toEqual(isValid ? Buffer.from(bytes) : undefined);
      for (const extra of ["0", "zz"]) expect(parseRootHash(bytes.toHex() + extra)).toBeUndefined();
    }),
  );
});
