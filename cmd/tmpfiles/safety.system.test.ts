import { expect, test } from "bun:test";
import { existsSync, statSync } from "node:fs";
import { LOCK_SH, O_DIRECTORY, O_RDONLY, RENAME_EXCHANGE } from "../../native/libc/abi.ts";
import { lock, makeDirectory, open } from "../../native/libc/mod.ts";
import { mustRun, run, SDBOX } from "../../testdata/rig/run.ts";
import { confined, makeRoot, pathsIn, snapshot, tmpfiles } from "../../testdata/tmpfiles/tree.ts";

const ALL = "--create --clean --remove";

/** Runs in a mount namespace where only the root is writable, after `script` has run there. */
function afterMounting(root, { script, args, input }) {
  const command = [SDBOX, "systemd-tmpfiles", `--root=${root}`, ...args.split(" "), "-"];
  return run(confined(command, { directory: root, script }), { input });
}

test("links, patterns and .. stay inside the root", () => {
  const outside = makeRoot("mkdir d; echo kept >d/f");
  const root = makeRoot(
    `mkdir -p .${outside}/d; echo old >.${outside}/d/f; ln -s ${outside} abs; ln -s ../../../../..${outside} up`,
  );
  const before = snapshot(outside);
  const input = `w /abs/d/f - - - - new\nd /up/n/m\nZ /abs/d 700 foo\nC /copy - - - - /up/d\nr /../../..${outside}/etc/*`;
  expect(tmpfiles(root, { args: ALL, input }).status).toBe(0);
  expect(mustRun(["cat", `${root}${outside}/d/f`, `${root}/copy/f`])).toBe("new\nold\n");
  expect(existsSync(`${root}${outside}/n/m`)).toBe(true);
  tmpfiles(root, { args: ALL, input: "R /abs/d/*\ne /up/d - - - 0" });
  expect(existsSync(`${root}${outside}/d/f`)).toBe(false);
  expect(snapshot(outside)).toEqual(before);
});

test("names in ACLs come from the root", () => {
  const root = makeRoot("touch x y");
  const { stderr } = tmpfiles(root, { input: "a+ /x - - - - g:foo:r\na+ /y - - - - u:daemon:r" });
  expect(mustRun(["getfacl", "-n", `${root}/x`])).toContain("group:777:r--");
  expect(stderr).toContain("there is no user 'daemon'");
});

test.each([
  "d /home/root-owned/x",
  "z /home/root-owned 777",
  "f /home/link/x",
  "d /home/link/x/y",
  "d /tmp/link/x 777",
  "w /tmp/file-link - - - - x",
  "Z /tmp/link/f 777",
  "R /home/link/f",
  "C /home/copy - - - - /tmp/link/f",
])("%j does not let a user reach root's files", (input) => {
  const root = makeRoot(`mkdir -p home/root-owned secret; mkdir -m 1777 tmp; touch secret/f
    ln -s ../secret home/link; ln -s ../secret tmp/link; ln -s ../secret/f tmp/file-link; chown -h 555 home {home,tmp}/*link`);
  const before = snapshot(root);
  const result = tmpfiles(root, { args: ALL, input });
  expect(result).toMatchObject({ status: 73, stderr: expect.stringContaining("unsafe path transition") });
  expect(snapshot(root)).toEqual(before);
});

test("a user's link to the user's own files is followed", () => {
  const root = makeRoot("mkdir -p home data/cache; touch data/cache/f; ln -s /data home/link; chown -hR 555 home data");
  expect(tmpfiles(root, { args: "--clean", input: "e /home/link/cache - - - 0" }).stderr).toBe("");
  expect(existsSync(`${root}/data/cache/f`)).toBe(false);
});

test.each(["z /a 777", "f /a - foo", "a /a - - - - u:5:rw"])(
  "%j spares a hard link that anyone could make",
  (input) => {
    const root = makeRoot("touch a; ln a b; echo 0 >off");
    const before = snapshot(root);
    const script = "mount --bind off /proc/sys/fs/protected_hardlinks";
    const result = afterMounting(root, { script, args: "--create", input });
    expect(result).toMatchObject({ status: 73, stderr: expect.stringContaining("hard links") });
    expect(snapshot(root)).toEqual(before);
  },
);

const SWAPPER = `import { mkdirSync, symlinkSync, unlinkSync } from "node:fs";
  import { rename } from "${import.meta.dir}/../../native/libc/mod.ts";
  process.setgid(777); process.setuid(555); console.log("ready");
  const quietly = (work) => { try { work(); } catch {} };
  for (;;) {
    for (const name of ["d", "link"]) quietly(() => unlinkSync(name));
    quietly(() => rename("link", "d"));
    quietly(() => mkdirSync("d/sub", { recursive: true }));
    quietly(() => symlinkSync("../outside", "link"));
    for (let i = 0; i < 1000; i++) quietly(() => rename("d", "link", { flags: ${RENAME_EXCHANGE} }));
  }`;

test("a directory that keeps turning into a link never leads outside the tree", async () => {
  const root = makeRoot("mkdir -p tree outside/sub; touch outside/f outside/sub/f; chown 555 tree");
  const before = snapshot(`${root}/outside`);
  const swapper = Bun.spawn([process.execPath, "-e", SWAPPER], { cwd: `${root}/tree` });
  try {
    await swapper.stdout.getReader().read();
    const lines = [
      "d /tree - - - 0",
      "D /tree",
      "Z /tree - foo",
      "R /tree/*/*",
      "r /tree/d/sub/f",
      "z /tree/*/f 777",
      "f+ /tree/d/n/f",
    ];
    for (let round = 0; round < 15; round++) {
      for (const input of lines) expect([0, 73]).toContain(tmpfiles(root, { args: ALL, input }).status);
    }
    expect(swapper.exitCode).toBeNull();
  } finally {
    swapper.kill("SIGKILL");
    await swapper.exited;
  }
  expect(snapshot(`${root}/outside`)).toEqual(before);
});

function deepen(path, levels) {
  let directory = open(path, O_RDONLY | O_DIRECTORY);
  for (let level = 0; level < levels; level++) {
    using parent = directory;
    makeDirectory("d", { at: parent });
    directory = open("d", O_RDONLY | O_DIRECTORY, { at: parent });
  }
  directory.close();
}

test.each([
  ["d /t - - - 0", 0],
  ["R /t", 73],
  ["Z /t 700", 73],
  ["L+ /t - - - - x", 73],
  ["C /copy - - - - /t", 73],
])("%j refuses a tree 10,000 deep in one line", (input, status) => {
  const root = makeRoot("mkdir -p t/{1..20}");
  deepen(`${root}/t/1`, 10_000);
  const result = tmpfiles(root, { args: ALL, input });
  expect(result).toMatchObject({
    status,
    stderr: expect.stringMatching(/^[^\n]{0,150}deeper than the limit, 2048 levels\n$/),
  });
});

test.each([
  ["d /t - - - 0", 0],
  ["R /t", 73],
  ["Z /t 700", 73],
  ["C /copy - - - - /t", 73],
])("%j says so if the stack is too small for a tree, and the other lines go on", (line, status) => {
  const root = makeRoot("mkdir -p t/{1..20}");
  deepen(`${root}/t/1`, 2000);
  const command = ["prlimit", "--stack=409600", SDBOX, "systemd-tmpfiles", `--root=${root}`, ...ALL.split(" "), "-"];
  expect(run(command, { input: `${line}\nZ /z 700\nd /z` })).toMatchObject({
    status,
    stderr: expect.stringMatching(/^<stdin>:1: [^\n]*the stack is too small[^\n]*\n$/),
  });
  expect(existsSync(`${root}/z`)).toBe(true);
});

test("a tree 2,000 deep is removed", () => {
  const root = makeRoot("mkdir -p t/{1..4}{a,b}");
  for (const name of ["1a", "2a", "3b", "4b"]) deepen(`${root}/t/${name}`, 2000);
  expect(tmpfiles(root, { args: "--remove", input: "R /t" })).toMatchObject({ status: 0, stderr: "" });
  expect(pathsIn(root)).toEqual([]);
});

test.each(["d /t - - - 0", "R /t", "d$ /t", "L+ /t - - - - x", "f= /t"])("%j stops at mount points", (input) => {
  const root = makeRoot("mkdir -p t/m other; touch t/file other/f");
  afterMounting(root, { script: "mount --bind other t/m; mount --bind other/f t/file", args: `${ALL} --purge`, input });
  expect(pathsIn(root)).toEqual(["other", "other/f", "t", "t/file", "t/m"]);
});

test.each(["R /", "D /", "R /data/.."])("%j does not empty the running system", (input) => {
  const root = makeRoot(`mkdir usr proc data; touch data/f; ln -s usr/lib usr/lib64 .; cp ${SDBOX} .`);
  const script = "mount --bind -o ro /usr usr; mount -t proc proc proc";
  const command = ["chroot", ".", "/sdbox", "systemd-tmpfiles", "--remove", "-"];
  const result = run(confined(command, { directory: root, script }), { input });
  expect(result).toMatchObject({ status: 73, stderr: "<stdin>:1: Refusing to empty /\n" });
  expect(existsSync(`${root}/data/f`)).toBe(true);
});

test("a file system keeps its own files", () => {
  const root = makeRoot("mkdir -p t real/{lost+found,other}; touch real/{aquota.user,f}");
  afterMounting(root, { script: "mount --bind real t", args: "--clean", input: "d /t - - - 0" });
  expect(pathsIn(`${root}/real`)).toEqual(["aquota.user", "lost+found"]);
});

test.each([
  ["one directory", 1, 6000],
  ["many directories", 60, 100],
])("every safeguard holds while threads clean %s", (_, directories, files) => {
  const root = makeRoot(`for d in $(seq -f t/%g ${directories}); do mkdir -p $d/locked-dir; cd $d
    seq ${files} | xargs touch -d 2001-01-01 locked sticky locked-dir/f; touch new; chmod +t sticky; mknod device c 1 3
    touch -d 2001-01-01 device; cd - >/dev/null; done; mkdir t/1/kept; touch -d 2001-01-01 t/1/kept/f`);
  using held = new DisposableStack();
  const kept = ["t/1/kept", "t/1/kept/f", "t"];
  for (let index = 1; index <= directories; index++) {
    const directory = `${root}/t/${index}`;
    for (const name of ["locked", "locked-dir"]) lock(held.use(open(`${directory}/${name}`, O_RDONLY)), LOCK_SH);
    const server = Bun.listen({ unix: `${directory}/live`, socket: { data() {} } });
    held.defer(() => server.stop());
    mustRun(["bash", "-c", "cp -a live dead; touch -d 2001-01-01 live dead ."], { cwd: directory });
    kept.push(
      ...["", "/locked", "/locked-dir", "/locked-dir/f", "/sticky", "/device", "/new", "/live"].map(
        (name) => `t/${index}${name}`,
      ),
    );
  }
  const input = "d /t - - - m:1d\nx /t/1/kept";
  const asked = tmpfiles(root, {
    args: "--json=short --explain=/t/1/live --explain=/t/1/locked-dir/f --explain=/t/1/device",
    input,
  });
  expect(JSON.parse(asked.stdout).map(({ clean }) => clean.cause)).toEqual(["socket", "locked", "device"]);
  expect(tmpfiles(root, { args: "--clean", input })).toMatchObject({ status: 0, stderr: "" });
  const { atime, mtime } = statSync(`${root}/t/${directories}`);
  expect([atime.getUTCFullYear(), mtime.getUTCFullYear()]).toEqual([2001, 2001]);
  expect(pathsIn(root).sort()).toEqual(kept.sort());
});
