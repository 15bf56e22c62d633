import { expect, test } from "bun:test";
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { sdbox, shell } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

function system(files) {
  const root = scratchDirectory();
  for (const top of ["etc", "usr/lib"]) mkdirSync(`${root}/${top}/udev/hwdb.d`, { recursive: true });
  for (const [top, name, text] of files) writeFileSync(`${root}/${top}/udev/hwdb.d/${name}.hwdb`, text);
  return { root, hwdb: (...args) => sdbox(["systemd-hwdb", `--root=${root}`, ...args]) };
}

const FILES = [
  ["usr/lib", "1", "a*\n A=1\n B=1\n"],
  ["usr/lib", "2", "a*\n HIDDEN=1\n"],
  ["etc", "2", "ab\n B=2\n"],
  ["usr/lib", "3", "a*\n MASKED=1\n"],
];

test("files override and mask each other, and the result is the same anywhere", () => {
  const [first, second] = [system(FILES), system(FILES.toReversed())];
  for (const { root } of [first, second]) symlinkSync("/dev/null", `${root}/etc/udev/hwdb.d/3.hwdb`);
  expect(first.hwdb("update", "--strict")).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(first.hwdb("query", "ab").stdout).toBe("A=1\nB=2\n");
  expect(shell(`umask 077; $SDBOX udevadm hwdb -u --usr -r ${second.root} -t ac`).stdout).toBe("A=1\nB=1\n");
  expect(readFileSync(`${second.root}/usr/lib/udev/hwdb.bin`)).toEqual(readFileSync(`${first.root}/etc/udev/hwdb.bin`));
  expect(statSync(`${second.root}/usr/lib/udev/hwdb.bin`).mode & 0o777).toBe(0o444);
});

test("a bad line is named, and fails only --strict", () => {
  const { root, hwdb } = system([["etc", "1", "a\n A=1\n oops\n"]]);
  const stderr = `${root}/etc/udev/hwdb.d/1.hwdb:3: expected NAME=VALUE, not 'oops'\n`;
  expect([hwdb("update", "-s"), hwdb("query", "a").stdout]).toEqual([{ status: 1, stdout: "", stderr }, "A=1\n"]);
  expect(hwdb("update")).toEqual({ status: 0, stdout: "", stderr });
});

test("without sources the database goes, unless updates are bypassed", () => {
  const { root, hwdb } = system([FILES[2]]);
  hwdb("update");
  rmSync(`${root}/etc/udev/hwdb.d`, { recursive: true });
  sdbox(["systemd-hwdb", "update", "-r", root], { env: { SYSTEMD_HWDB_UPDATE_BYPASS: "1" } });
  expect(readdirSync(`${root}/etc/udev`)).toEqual(["hwdb.bin"]);
  expect([hwdb("update").status, readdirSync(`${root}/etc/udev`), hwdb("query", "a").status]).toEqual([0, [], 1]);
});
