import { expect, test } from "bun:test";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { hostname, release, userInfo } from "node:os";
import { sdbox } from "../../testdata/rig/run.ts";
import { makeRoot, pathsIn, snapshot, tmpfiles } from "../../testdata/tmpfiles/tree.ts";

const DIRECTORIES = "mkdir -p {etc,run,usr/local/lib,usr/lib}/tmpfiles.d";
const modeOf = (path) => (statSync(path).mode & 0o7777).toString(8);
const made = (root) => pathsIn(root).filter((path) => !/^(run|usr)/.test(path));

test.each([
  [[], "Nothing to do"],
  [["--purge"], "name a configuration file"],
  [["--create", "--replace=/a.conf"], "needs a file"],
  [["--create", "--replace=a.conf", "-"], "absolute path"],
  [["--create", "--user"], "--user does not go with --root"],
  [["--create", "--check"], "no other action"],
  [["--create", "--json=short"], "--json needs"],
  [["--create", "none.conf"], "Cannot find none.conf"],
  [["--create", "./none.conf"], "No such file or directory"],
])("%j is refused in one line", (args, cause) => {
  const { status, stderr } = sdbox(["systemd-tmpfiles", `--root=${makeRoot()}`, ...args]);
  expect(status).toBe(1);
  expect(stderr.trimEnd().split("\n")).toEqual([expect.stringContaining(cause)]);
});

test.each(["f- /etc", "p- /file/x", "L- /file/x - - - - y", "w- /etc - - - - x"])(
  "%j says why, and succeeds",
  (input) => {
    expect(tmpfiles(makeRoot("touch file"), { input })).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/^<stdin>:1: .*directory.*\n$/),
    });
  },
);

test("%h under --root follows $HOME", () => {
  const root = makeRoot();
  sdbox(["systemd-tmpfiles", `--root=${root}`, "--create", "-"], { input: "d %h/y", env: { HOME: "/home/x" } });
  expect(pathsIn(root)).toEqual(["home", "home/x", "home/x/y"]);
});

test.each([
  ["cut before its group", "printf bob:x:5 >etc/passwd", "there is no user 'bob'"],
  ["a directory", "mkdir etc/passwd", "Is a directory"],
  ["a loop of links", "ln -s passwd etc/passwd", "Too many levels"],
])("a passwd file that is %s costs only the lines with names", (_, setUp, cause) => {
  const root = makeRoot(`rm -f etc/passwd; ${setUp}`);
  expect(tmpfiles(root, { input: "d /a - bob\nd /b" })).toMatchObject({
    status: 65,
    stderr: expect.stringContaining(cause),
  });
  expect(pathsIn(root)).toEqual(["b"]);
});

test("a bare name is not looked for past a configuration directory that is a file", () => {
  const root = makeRoot("touch etc/tmpfiles.d; mkdir -p usr/lib/tmpfiles.d; echo 'd /a' >usr/lib/tmpfiles.d/a.conf");
  const result = sdbox(["systemd-tmpfiles", `--root=${root}`, "--create", "a.conf"]);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("Not a directory") });
});

test("package scripts find --purge in the help", () => {
  expect(sdbox(["systemd-tmpfiles", "--help"]).stdout).toContain("--purge");
});

test.each([
  ["d /a", 0, ["a"]],
  ["d /b 999\nd /a", 65, ["a"]],
  ["f /etc\nd /a", 73, ["a"]],
  ["f- /etc\nd /a", 0, ["a"]],
  ["f /etc\nd /b 999", 65, []],
  ["d /a\nf~ /b - - - - ?", 1, []],
])("%j ends with %d", (input, status, paths) => {
  const root = makeRoot();
  expect(tmpfiles(root, { input }).status).toBe(status);
  expect(pathsIn(root)).toEqual(paths);
});

test("a message names the file, the line and the cause", () => {
  const { stderr } = tmpfiles(makeRoot("touch a"), { input: "\nd /b 999\nf /a/x" });
  expect(stderr).toMatch(/^<stdin>:2: .*mode '999'.*\n<stdin>:3: .*\/a\/x: Not a directory\n$/);
});

test("the strongest directory wins a name, the first name wins a path, and a mask hides a file", () => {
  const root = makeRoot(`${DIRECTORIES}; cd usr/lib/tmpfiles.d
    echo d /hidden >b.conf; echo d /masked >m.conf; echo d /a 711 >z.conf; echo d /other >x.txt; cd -
    echo d /a 700 >run/tmpfiles.d/b.conf; ln -s /dev/null etc/tmpfiles.d/m.conf
    echo d /linked >usr/file; ln -s /usr/file etc/tmpfiles.d/l.conf`);
  expect(tmpfiles(root, {})).toMatchObject({ status: 0, stderr: expect.stringContaining("b.conf:1 comes first") });
  expect(made(root)).toEqual(["a", "linked"]);
  expect(modeOf(`${root}/a`)).toBe("700");
});

test("bare names are looked up, and only they are applied", () => {
  const root = makeRoot(`${DIRECTORIES}; for n in a b c; do echo d /$n >usr/lib/tmpfiles.d/$n.conf; done`);
  expect(tmpfiles(root, { args: "--create a.conf b.conf" }).status).toBe(0);
  expect(made(root)).toEqual(["a", "b"]);
});

test.each([
  ["/usr/lib/tmpfiles.d/b.conf", "700"],
  ["/run/tmpfiles.d/b.conf", "711"],
  ["/usr/lib/tmpfiles.d/a.conf", "711"],
  ["/etc/tmpfiles.d/c.conf", "700"],
  ["/etc/tmpfiles.d/sub/b.conf", "711"],
  ["/run/tmpfiles.d/sub/b.conf", "700"],
  ["/elsewhere/b.conf", "700"],
])("--replace=%s takes that file's rank", (path, mode) => {
  const root = makeRoot(`${DIRECTORIES}; echo d /a 700 >run/tmpfiles.d/b.conf`);
  tmpfiles(root, { args: `--create --replace=${path}`, input: "d /a 711" });
  expect(modeOf(`${root}/a`)).toBe(mode);
});

test("--inline takes lines", () => {
  const root = makeRoot();
  const result = sdbox(["systemd-tmpfiles", `--root=${root}`, "--create", "--inline", "d /a", "d b", "f /a/c"]);
  expect(result).toMatchObject({ status: 65, stderr: expect.stringContaining("(argument):2:") });
  expect(pathsIn(root)).toEqual(["a", "a/c"]);
});

test.each([
  ["", "a a/b ab dev"],
  [" --boot", "a a/b ab boot dev"],
  [" --prefix=/a --prefix=/dev/", "a a/b dev"],
  [" --exclude-prefix=/a/b -E", "a ab"],
])("--create%s chooses lines", (options, paths) => {
  const root = makeRoot();
  tmpfiles(root, { args: `--create${options}`, input: "d /a\nd /a/b\nd /ab\nd! /boot\nd /dev" });
  expect(pathsIn(root).join(" ")).toBe(paths);
});

test("--purge removes only $ lines, and --remove only r, R and D lines", () => {
  const root = makeRoot("mkdir a b c d; touch {a,b,c,d}/x e");
  const input = "d$ /a\nd /b\nD /c\nR /d\nr /e";
  expect(tmpfiles(root, { args: "--purge", input }).status).toBe(0);
  expect(pathsIn(root).join(" ")).toBe("b b/x c c/x d d/x e");
  expect(tmpfiles(root, { args: "--remove", input }).status).toBe(0);
  expect(pathsIn(root).join(" ")).toBe("b b/x c");
});

test("--dry-run says what would change and changes nothing", () => {
  const root = makeRoot("mkdir -p a/b; touch a/b/c f");
  const before = snapshot(root);
  const { stderr } = tmpfiles(root, { args: "--create --remove -n", input: "R /a\nd /n/m\nf+ /f 600 - - - x" });
  for (const change of ["remove /a/b/c", "remove /a\n", "create /n/m", "rewrite /f", "set the mode of /f to 0600"]) {
    expect(stderr.replaceAll(root, "")).toContain(`Would ${change}`);
  }
  expect(snapshot(root)).toEqual(before);
});

test("credentials give contents and further lines", () => {
  const store = makeRoot("printf 'aGk=\\n' >key; printf 'd /extra\\nf /a 600' >tmpfiles.extra");
  const root = makeRoot();
  const input = "f^ /a - - - - key\nf^~ /b - - - - key\nf^ /c - - - - unset";
  expect(tmpfiles(root, { input, env: { CREDENTIALS_DIRECTORY: store } }).status).toBe(0);
  expect(pathsIn(root)).toEqual(["a", "b", "extra"]);
  expect(["a", "b"].map((name) => readFileSync(`${root}/${name}`, "utf8"))).toEqual(["aGk=\n", "hi"]);
  expect(modeOf(`${root}/a`)).toBe("644");
});

test("specifiers describe the root, and a line is skipped while it has no machine ID", () => {
  const root = makeRoot(`mkdir -p usr/lib; echo PRETTY_HOSTNAME=pretty >etc/machine-info; ln -s /usr/lib/os-release etc
    printf '%s\\n' ID=o VERSION_ID=w VARIANT_ID=W BUILD_ID=B IMAGE_ID=M 'IMAGE_VERSION="A"' >usr/lib/os-release`);
  const input = "f /a - - - - %o%w%W%B%M%A %q %u%U%g%G %h%C%L%S%t%T%V %H %l %v %b\nd /%m";
  expect(tmpfiles(root, { input })).toMatchObject({ status: 0, stderr: "" });
  const boot = readFileSync("/proc/sys/kernel/random/boot_id", "utf8").replace(/[-\n]/g, "");
  const machine = `${hostname()} ${hostname().split(".")[0]} ${release()} ${boot}`;
  const paths = "/root/var/cache/var/log/var/lib/run/tmp/var/tmp";
  expect(readFileSync(`${root}/a`, "utf8")).toBe(`owWBMA pretty root0root0 ${paths} ${machine}`);
  writeFileSync(`${root}/etc/machine-id`, `${"c".repeat(32)}\n`);
  tmpfiles(root, { input });
  expect(made(root)).toEqual(["a", "c".repeat(32)]);
});

test("--user reads the user's directories and expands to them", () => {
  const home = makeRoot(
    "mkdir -p .config/user-tmpfiles.d; echo 'f %h/a - - - - %C %L %S %t %U' >.config/user-tmpfiles.d/a.conf",
  );
  const env = { HOME: home, XDG_RUNTIME_DIR: `${home}/r`, XDG_CONFIG_DIRS: home, XDG_DATA_DIRS: home };
  expect(sdbox(["systemd-tmpfiles", "--user", "--create"], { env }).status).toBe(0);
  const text = readFileSync(`${home}/a`, "utf8").replaceAll(home, "~");
  expect(text).toBe(`~/.cache ~/.local/state/log ~/.local/state ~/r ${userInfo().uid}`);
});

const TEXT = "d /é 700\nf /b - - - - x";
test.each([
  ["a byte-order mark and CRLF", Buffer.from(`\ufeff${TEXT.replace("\n", "\r\n")}\r\n`)],
  ["UTF-16", Buffer.from(`\ufeff${TEXT}\n`, "utf16le")],
])("a file with %s gives the clean file's result", (_, input) => {
  const [clean, saved] = [TEXT, input].map((text) => {
    const root = makeRoot();
    expect(tmpfiles(root, { input: text }).status).toBe(0);
    return snapshot(root);
  });
  expect(saved).toEqual(clean);
});

test("names that are not UTF-8 are created, matched and removed", () => {
  const root = makeRoot("mkdir a; touch a/$'\\xfe'{1,2} a/$'\\xfd'");
  const input = Buffer.from("f /\xff\nf /\\xfc\nd /a - - - 0\nx /a/\xfe[1]", "latin1");
  const { status, stderr } = tmpfiles(root, { args: "--create --clean", input });
  expect(status).toBe(0);
  expect(stderr.match(/\d(?=: The line is not UTF-8)/g)).toEqual(["1", "4"]);
  expect(pathsIn(root)).toEqual(["a", "a/\udcfe1", "\udcfc", "\udcff"]);
});

test("L? looks for its target beside the link", () => {
  const root = makeRoot("mkdir a; touch a/near far");
  tmpfiles(root, { input: "L? /a/1 - - - - near\nL? /a/2 - - - - far\nL? /a/3 - - - - /far" });
  expect(pathsIn(root)).toEqual(["a", "a/1", "a/3", "a/near", "far"]);
});

test("a directory can be copied into itself", () => {
  const root = makeRoot("mkdir a; touch a/x");
  expect(tmpfiles(root, { input: "C /a/b - - - - /a" }).status).toBe(0);
  expect(pathsIn(root)).toEqual(["a", "a/b", "a/b/x", "a/x"]);
});

test("a root that does not exist is created along with the first path in it", () => {
  const outer = makeRoot();
  const root = `${outer}/new/root`;
  expect(tmpfiles(root, { args: "--create --dry-run", input: "d /a" }).status).toBe(0);
  expect(tmpfiles(root, { input: "z /a 700" }).status).toBe(0);
  expect(pathsIn(outer)).toEqual([]);
  expect(tmpfiles(root, { input: "d /a" }).status).toBe(0);
  expect(pathsIn(outer)).toEqual(["new", "new/root", "new/root/a"]);
});

test("the later of --tldr and --cat-config counts", () => {
  const root = makeRoot(`${DIRECTORIES}; echo '# note' >etc/tmpfiles.d/a.conf`);
  expect(tmpfiles(root, { args: "--tldr --cat-config" }).stdout).toContain("# note");
  expect(tmpfiles(root, { args: "--cat-config --tldr" }).stdout).not.toContain("# note");
});
