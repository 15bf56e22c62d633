import { expect, test } from "bun:test";
import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { mustRun, PROJECT, run } from "./rig/run.ts";
import { scratchDirectory } from "./rig/scratch.ts";

/** The real environment, for npm's settings, without what `npm run` has added to it. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^NODE$|^npm_(?!config_(registry|cafile|.*proxy))/.test(name)),
  ),
  PATH: process.env.PATH.split(":")
    .filter((directory) => !/node_modules|bun-node/.test(directory))
    .join(":"),
};
const READ = ["journalctl", "--file", `${PROJECT}/testdata/journals/zstd.journal`, "-p", "err", "-o", "cat"];
const MESSAGE = "Cannot reach the backup server: connection refused\n";

/** A repository of the files as they are now, committed or not. */
function freshClone() {
  const clone = scratchDirectory();
  const copy =
    'git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -cT - | tar -xC "$0"';
  mustRun(["sh", "-c", copy, clone]);
  mustRun(
    ["sh", "-c", "git init -q && git add -A && git -c user.name=test -c user.email=test@example.org commit -qm test"],
    { cwd: clone },
  );
  return clone;
}

function expectInstalls(source) {
  const prefix = scratchDirectory();
  mustRun(["npm", "install", "--global", `--prefix=${prefix}`, source], { env, cwd: prefix });
  expect(readdirSync(`${prefix}/bin`)).toEqual(["sdbox"]);
  expect(mustRun([`${prefix}/bin/sdbox`, ...READ], { cwd: "/" })).toBe(MESSAGE);
}

test("a fresh clone runs with one command, builds the same bytes elsewhere, and packs", () => {
  const cwd = freshClone();
  expect(mustRun(["npm", "start", "--", ...READ], { env, cwd })).toEndWith(MESSAGE);
  expect(Bun.hash(readFileSync(`${cwd}/dist/sdbox`))).toBe(Bun.hash(readFileSync(`${PROJECT}/dist/sdbox`)));
  const tarball = mustRun(["npm", "pack", "--silent"], { env: { ...env, SOURCE_DATE_EPOCH: "86400" }, cwd }).trim();
  expect(mustRun([`${cwd}/dist/sdbox`, "generate", "man"])).toContain('"1970-01-02"');
  expectInstalls(`${cwd}/${tarball}`);
});

test("it installs from a git URL", () => expectInstalls(`git+file://${freshClone()}`));

test("a fresh clone runs with Bun alone", () => {
  const bin = scratchDirectory();
  for (const name of ["sh", "bash", "cmp", "cp", "dirname"]) symlinkSync(Bun.which(name), `${bin}/${name}`);
  symlinkSync(process.execPath, `${bin}/bun`);
  expect(mustRun([`${bin}/bun`, "start", ...READ], { env: { ...env, PATH: bin }, cwd: freshClone() })).toEndWith(
    MESSAGE,
  );
});

test("the arm64 build reads a journal under qemu-user, also without /proc", () => {
  const binary = `${scratchDirectory()}/sdbox`;
  mustRun([process.execPath, "build.ts", "--target=linux-arm64", `--outfile=${binary}`], { env });
  const command = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", binary, ...READ];
  // QEMU serves /proc/self/maps itself, from a memfd.
  const withoutMaps = [
    "strace",
    "-fqqo",
    "/dev/null",
    "--seccomp-bpf",
    "--trace=memfd_create",
    "--inject=memfd_create:error=ENOENT",
  ];
  for (const words of [[], withoutMaps])
    expect(run([...words, ...command])).toEqual({ status: 0, stdout: MESSAGE, stderr: "" });
});
