import { expect, test } from "bun:test";
import { existsSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { writeFiles } from "../../testdata/rig/guest/images.ts";
import { mustRun, PROJECT, run, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const BARE = "--without=blkid,pcre2,xz,acl";
const READ = ["--file", `${PROJECT}/testdata/journals/zstd.journal`];
const QUIET = { status: 0, stdout: "", stderr: "" };

test("a bundle runs on its own libraries alone, and can be bundled again", () => {
  const [first, second] = [scratchDirectory(), join(scratchDirectory(), "with blank")];
  expect(sdbox(["bundle", BARE, "--library=libresolv.so.2", `--prefix=${first}/`, "/", "journalctl"])).toEqual(QUIET);
  expect(readdirSync(`${first}/bin`).sort()).toEqual(["journalctl", "sdbox"]);
  expect(readdirSync(`${first}/lib`)).toContain("libresolv.so.2");
  const findings = JSON.parse(mustRun([`${first}/bin/sdbox`, "doctor", "--json"]));
  expect(
    findings
      .filter(({ kind, state }) => kind === "library" && state === "present")
      .map(({ detail }) => detail)
      .filter((path) => !path.startsWith(first)),
  ).toEqual([]);

  expect(run([`${first}/bin/sdbox`, "bundle", BARE, `--prefix=${second}`, "/", "journalctl"])).toEqual(QUIET);
  for (const prefix of [first, second])
    expect(run([`${prefix}/bin/journalctl`, ...READ])).toEqual(sdbox(["journalctl", ...READ]));
});

test("nothing is written outside opt/sdbox, whatever the tree's links say, and a second run adds to the first", () => {
  const [tree, outside] = [scratchDirectory(), scratchDirectory()];
  symlinkSync(outside, join(tree, "opt"));
  expect(sdbox(["bundle", BARE, tree, "journalctl"])).toEqual(QUIET);
  expect(sdbox(["bundle", BARE, tree, "tmpfiles"])).toEqual(QUIET);
  expect(readdirSync(outside)).toEqual([]);
  const prefix = join(tree, outside, "sdbox");
  expect(readdirSync(`${prefix}/bin`).sort()).toEqual(["journalctl", "sdbox", "systemd-tmpfiles", "tmpfiles"]);
  for (const path of mustRun(["find", tree, "-type", "f"]).trim().split("\n")) expect(path).toStartWith(prefix);
});

test.each([
  ["--prefix=/usr", "usr/bin/journalctl: it is not from sdbox, and is kept unless --force"],
  ["--prefix=/", "Cannot use '/' for --prefix"],
  ["--prefix=opt", "Cannot use 'opt' for --prefix"],
  ["--prefix=/a:b", "Cannot use '/a:b' for --prefix"],
  ["--prefix=/opt/..", "Cannot use '/opt/..' for --prefix"],
  [`--prefix=${"/long".repeat(500)}`, "is too long"],
  ["--library=libnone.so.1", "libnone.so.1: it is not installed"],
])("refusal %#, of a bad place or library, leaves the tree as it was", (option, message) => {
  const tree = scratchDirectory();
  writeFiles(tree, { "usr/bin/journalctl": "real" });
  expect(sdbox(["bundle", BARE, option, tree, "journalctl"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(message),
  });
  expect([readdirSync(tree), existsSync(`${tree}/usr/lib`)]).toEqual([["usr"], false]);
});
