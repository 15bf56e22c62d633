import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { busyMachine } from "../../testdata/journal-generator/bulk.ts";
import { awkwardFields } from "../../testdata/journal-generator/entries.ts";
import { exportEntry } from "../../testdata/journal-generator/export.ts";
import { entryOf } from "../../testdata/journal-generator/small.ts";
import { Random } from "../../testdata/rig/random.ts";
import { reference, referenceCommand } from "../../testdata/rig/reference.ts";
import { run, SDBOX, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const TOOL = "systemd-journal-remote";
const REAL = referenceCommand("journalctl").join(" ");

/** All that 257 says of a file, but for the random ID of its sequence. */
const described = (path, args = ["-o", "export"]) =>
  reference(["journalctl", "--file", path, ...args]).stdout.replace(/(s=|__SEQNUM_ID=)[\da-f]{32}/g, "$1");

function expectSound(path) {
  for (const suite of ["trixie", "sid"])
    expect(reference(["journalctl", "--file", path, "--verify"], { suite })).toMatchObject({
      status: 0,
      stderr: `PASS: ${path}\n`,
    });
}

test.each(
  [
    [{}],
    [{}, "--compress=no"],
    [{ SYSTEMD_JOURNAL_COMPACT: "0" }],
    [{ SYSTEMD_JOURNAL_KEYED_HASH: "0", SYSTEMD_JOURNAL_COMPRESS: "XZ" }],
    [{ SYSTEMD_JOURNAL_COMPACT: "no", SYSTEMD_JOURNAL_COMPRESS: "LZ4" }],
    [{ SYSTEMD_JOURNAL_COMPACT: "bogus", SYSTEMD_JOURNAL_COMPRESS: "NONE" }],
  ].map(([env, option = "--compress"]) => [env, option]),
)("with %j %s, each side appends to the other's file", (env, option) => {
  const [random, cwd] = [new Random(), scratchDirectory()];
  const entries = [...busyMachine(1500)].map((entry) =>
    exportEntry(random.chance(0.2) ? { ...entry, fields: awkwardFields(random) } : entry, () => random.chance(0.05)),
  );
  for (const [part, tool] of [sdbox, reference, sdbox].entries()) {
    const input = Buffer.concat(entries.slice(part * 500, part * 500 + 500));
    expect(tool([TOOL, option, "-o", "ours.journal", "-"], { cwd, env, input }).status).toBe(0);
    expect(reference([TOOL, option, "-o", "theirs.journal", "-"], { cwd, env, input }).status).toBe(0);
  }
  // Opening a file and adding nothing leaves it sound too.
  expect(sdbox([TOOL, "-o", "theirs.journal", "/dev/null"], { cwd }).status).toBe(0);
  const [ours, theirs] = [`${cwd}/ours.journal`, `${cwd}/theirs.journal`];
  expectSound(ours);
  expect(readFileSync(ours).subarray(0, 24)).toEqual(readFileSync(theirs).subarray(0, 24));
  for (const args of [
    ["-o", "export"],
    ["-u", "nginx", "-r"],
    ["-p", "err", "-b", "-1"],
    ["-F", "_PID"],
    ["--list-boots"],
  ])
    expect(described(ours, args)).toBe(described(theirs, args));
  expect(described(ours).match(/^__CURSOR=/gm).length).toBe(1500);
});

test("odd and broken input leaves the same entries as with 257", () => {
  const random = new Random();
  const lines = [
    ...["", "", "", "A=1", "B=2", "A=", "a=1", "1A=2", "=3", "A B=1", "_=1", "__X=1", "__CURSOR=c", "A=1\r", "low"],
    ...["A\n\x01\0\0\0\0\0\0\0x", "A\n\x01\0\0\0\0\0\0\0xy", `${"N".repeat(65)}=1`],
    ...["__REALTIME_TIMESTAMP=0x10", "__REALTIME_TIMESTAMP=017", "__REALTIME_TIMESTAMP=x", "__MONOTONIC_TIMESTAMP=0"],
    ...[
      `__REALTIME_TIMESTAMP=${2n ** 54n + 1n}`,
      `_BOOT_ID=${"0".repeat(32)}`,
      "_BOOT_ID=01234567-89ab-cdef-0123-456789ABCDEF",
    ],
  ];
  for (let round = 0; round < 30; round++) {
    const cwd = scratchDirectory();
    const rest = Array.from({ length: 14 }, () => `${random.pick(lines)}\n`).join("");
    writeFileSync(`${cwd}/in`, Buffer.concat([exportEntry(entryOf("first", 0)), Buffer.from(rest)]));
    sdbox([TOOL, "-o", "ours.journal", "in"], { cwd });
    reference([TOOL, "-o", "theirs.journal", "in"], { cwd });
    expect([rest, described(`${cwd}/ours.journal`)]).toEqual([rest, described(`${cwd}/theirs.journal`)]);
  }
});

/** Runs `script` with an /etc of its own, beside the file `log` of `count` entries numbered in N=. */
function withLog(count, script) {
  const cwd = scratchDirectory();
  const entries = busyMachine(count).map((entry) =>
    exportEntry({ ...entry, fields: [`N=${entry.seqnum}`, ...entry.fields] }),
  );
  writeFileSync(`${cwd}/log`, Buffer.concat([...entries]));
  const prelude = `set -e; mkdir out; mount -t tmpfs tmpfs /etc; mkdir /etc/systemd
    configure() { printf '%s\\n' '[Remote]' "$@" >/etc/systemd/journal-remote.conf; }
    remote() { ${SDBOX} ${TOOL} -o out/x.journal "$@"; }
    numbers() { ${REAL} -D out -o cat --output-fields=N "$@"; }`;
  return run(
    ["unshare", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc", "bash", "-c", `${prelude}\n${script}`],
    { cwd },
  );
}

test("full files rotate, and go only for a limit that is set", () => {
  const { stdout } = withLog(
    8000,
    `configure MaxFileSize=1M; remote log; numbers | cmp - <(seq 8000); ${REAL} -D out --verify
    [ $(ls out | wc -l) -gt 3 ] && [ -z "$(find out -type f -size +1024k)" ] && echo rotated
    rm out/*; configure MaxFileSize=1M MaxFiles=2; remote log; ls out | wc -l; numbers -n 1`,
  );
  expect(stdout).toBe("rotated\n3\n8000\n");
});

test("a full disk leaves a sound file, and says where to go on", () => {
  const { stdout } = withLog(
    8000,
    `mount -t tmpfs -o size=5M tmpfs out; configure MaxFileSize=128M; remote log 2>error || echo "status $?"
    ${REAL} -D out --verify; mount -o remount,size=50M out
    tail -c +$(($(sed -n 's/.*No space left on device; log is imported up to byte //p' error) + 1)) log | remote -
    numbers | cmp - <(seq 8000); ls out`,
  );
  expect(stdout).toBe("status 1\nx.journal\n");
});

test("257 follows several values of a growing file, and misses no entry", () => {
  const priorities = "PRIORITY=0 PRIORITY=1 PRIORITY=2 PRIORITY=3 PRIORITY=4 PRIORITY=5 PRIORITY=6 PRIORITY=7";
  const { stdout, stderr } = withLog(
    20000,
    `remote /dev/null; numbers -f --no-tail --merge ${priorities} >seen &
    dd if=log bs=3000 status=none | remote -
    numbers ${priorities} >all; for _ in $(seq 600); do [ "$(tail -n 1 seen)" = "$(tail -n 1 all)" ] && break; sleep 0.1; done
    cmp seen all; wc -l <seen`,
  );
  expect([stdout, stderr]).toEqual(["20000\n", "Wrote 0 entries\nWrote 20000 entries\n"]);
});

test("killed at any write, it leaves a file that 257 reads up to some entry", () => {
  const { stdout } = withLog(
    3000,
    `for call in pwrite64 preadv; do for when in 2 3 4 5 6 7; do rm -f out/*
      strace -o /dev/null -e inject=$call:signal=KILL:when=$when ${SDBOX} ${TOOL} -o out/x.journal log || echo $?
      numbers >seen; cmp seen <(seq $(wc -l <seen))
    done; done; remote /dev/null; ls out | sed 's/@.*\\././' | sort`,
  );
  expect(stdout).toBe(`${"137\n".repeat(12)}x.journal\nx.journal~\n`);
});

test("without memfd_create and fallocate, the file is the same", () => {
  const { stdout } = withLog(
    2000,
    `strace -o /dev/null -e inject=memfd_create,fallocate:error=ENOSYS ${SDBOX} ${TOOL} -o out/x.journal log
    ${REAL} -D out --verify; numbers | cmp - <(seq 2000); echo same`,
  );
  expect(stdout).toBe("same\n");
});
