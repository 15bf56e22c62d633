import { expect, test } from "bun:test";
import { userInfo } from "node:os";
import { makeRoot, pathsIn, snapshot, tmpfiles } from "../../testdata/tmpfiles/tree.ts";

test("--check lists each difference with its line, and changes nothing", () => {
  const root = makeRoot("mkdir a e; touch b e/x; ln -s old l");
  const before = snapshot(root);
  const input = "d /a 700 4242\nd /b\nd /c\nL /l - - - - new\nZ /e ~700\nd! /boot\nf /b/x :600";
  const { status, stdout } = tmpfiles(root, { args: "--check", input });
  expect(status).toBe(1);
  expect(stdout.trimEnd().split("\n")).toEqual([
    "/a: mode is 0755, expected 0700 (<stdin>:1: d /a 700 4242)",
    `/a: user is ${userInfo().uid}, expected 4242 (<stdin>:1: d /a 700 4242)`,
    "/b: type is file, expected directory (<stdin>:2: d /b)",
    "/c: missing, expected directory (<stdin>:3: d /c)",
    "/l: target is old, expected new (<stdin>:4: L /l - - - - new)",
    "/b/x: missing, expected file (<stdin>:7: f /b/x :600)",
    "/e: mode is 0755, expected 0700 (<stdin>:5: Z /e ~700)",
    "/e/x: mode is 0644, expected 0600 (<stdin>:5: Z /e ~700)",
  ]);
  expect(snapshot(root)).toEqual(before);
});

test("--check passes after --create, where a later line has the last word", () => {
  const root = makeRoot();
  const options = { args: "--check --json=short", input: "d /a 755\nz /a 700" };
  const difference = { path: "/a", property: "type", expected: "directory", actual: "missing" };
  const origin = { file: "<stdin>", line: 1, text: "d /a 755" };
  expect(JSON.parse(tmpfiles(root, options).stdout)).toEqual([{ ...difference, ...origin }]);
  tmpfiles(root, { input: options.input });
  expect(tmpfiles(root, options)).toEqual({ status: 0, stdout: "[]\n", stderr: "" });
});

test("--explain shows the lines that govern a path and those that lost", () => {
  const root = makeRoot(`mkdir -p {etc,usr/lib}/tmpfiles.d t; touch -m -d '40 days ago' t/f
    printf 'd /t - - - am:30d\\nd /t - - - 1d\\nr! /t/*\\nd /u\\n' >etc/tmpfiles.d/t.conf; echo d /t - - - 2d >usr/lib/tmpfiles.d/t.conf`);
  const { status, stdout } = tmpfiles(root, { args: "--explain=/t/f" });
  expect(status).toBe(0);
  expect(stdout.replaceAll(root, "").replace(/\d+(s|min) ago/, "just now")).toBe(`/t/f
  Governed by:
    /etc/tmpfiles.d/t.conf:1: d /t - - - am:30d
  Not applied:
    /etc/tmpfiles.d/t.conf:2: d /t - - - 1d
      /etc/tmpfiles.d/t.conf:1 comes first for /t
    /etc/tmpfiles.d/t.conf:3: r! /t/*
      it applies only with --boot
    /usr/lib/tmpfiles.d/t.conf:1: d /t - - - 2d
      /etc/tmpfiles.d/t.conf replaces its file
  --clean would not remove it: the access time (just now) keeps it, being within 30d (age from /etc/tmpfiles.d/t.conf:1)
`);
});

test("--explain gives the cause, and --clean then does as it said", () => {
  const root = makeRoot(`mkdir -p t/{empty,full,own,x} u/d v; touch t/{old,sticky,full/new,own/f,x/f} u/f u/d/f v/f
    chmod +t t/sticky; ln -s ../v t/link; touch -h -d '9 days ago' t/* t/x/f v/f`);
  const input = "d /t - - - mM:1d\nd /t/own - - - 0\nx /t/x*\nd /u - - - ~0";
  const causes = {
    "t/old": "old",
    "t/empty": "old",
    "t/own/f": "old",
    "u/d/f": "old",
    "t/full": "not-empty",
    "t/full/new": "recent",
    "t/sticky": "sticky",
    "t/own": "own-line",
    "t/x/f": "own-line",
    "t/link/f": "symlink",
    "t/none": "missing",
    "u/f": "first-level",
    "v/f": "no-age",
  };
  const paths = Object.keys(causes);
  const args = `--json=short ${paths.map((path) => `--explain=/${path}`).join(" ")}`;
  const answers = JSON.parse(tmpfiles(root, { args, input }).stdout);
  expect(Object.fromEntries(answers.map(({ path, clean }) => [path.slice(1), clean.cause]))).toEqual(causes);
  const before = pathsIn(root);
  tmpfiles(root, { args: "--clean", input });
  const removed = paths.filter((path) => before.includes(path) && !pathsIn(root).includes(path));
  expect(removed).toEqual(paths.filter((_, index) => answers[index].clean.removes));
});

test.each([
  ["/run/lock/app/f", "d /var/lock/app - - - 0", "old"],
  ["/run/lock/app/f", "e /var/l*/app - - - 0", "old"],
  ["/var/lock/app/f", "e /var/lock/a* - - - 0", "symlink"],
  ["/var/lock/app/f", "d /run/lock - - - 0", "old"],
  ["/var/lock/app/f", "d /run/lock - - - 1d\nd /var - - - 0", "recent"],
  ["/run/lock/app/f", "d /var/lock/app - - - 0\nx /var/lock/app/f", "own-line"],
])("--explain=%s sees %j through a link", (path, input, cause) => {
  const root = makeRoot("mkdir -p run/lock/app var; touch run/lock/app/f; ln -s /run/lock var/lock");
  const [{ governing, clean }] = JSON.parse(tmpfiles(root, { args: `--json=short --explain=${path}`, input }).stdout);
  expect(governing.map(({ line }) => line)).toContain(1);
  expect(clean.cause).toBe(cause);
  tmpfiles(root, { args: "--clean", input });
  expect(pathsIn(root).includes("run/lock/app/f")).toBe(!clean.removes);
});

test("--explain finds the line that would create a path through a link, and not one for the link itself", () => {
  const root = makeRoot("mkdir -p run/lock var; ln -s ../run/lock var/lock");
  const input = "Z /var/lock 700\nf /var/lock/new/f";
  const [{ governing }] = JSON.parse(tmpfiles(root, { args: "--json=short --explain=/run/lock/new/f", input }).stdout);
  expect(governing.map(({ line }) => line)).toEqual([2]);
});

test.each(["--check", "--explain=/a"])("%s refuses a root that does not exist", (args) => {
  const root = `${makeRoot()}/typo`;
  const stderr = `Cannot open ${root}: No such file or directory\n`;
  expect(tmpfiles(root, { args })).toEqual({ status: 1, stdout: "", stderr });
});
