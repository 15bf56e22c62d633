import { expect, test } from "bun:test";
import { cpSync, readdirSync } from "node:fs";
import { writeRotatedJournal } from "../../../testdata/journal-generator/bulk.ts";
import { writeScenario } from "../../../testdata/journal-generator/scenario.ts";
import { journalctl } from "../../../testdata/journal-generator/small.ts";
import { withJournald } from "../../../testdata/rig/journald.ts";
import { Random, SEED } from "../../../testdata/rig/random.ts";
import { reference } from "../../../testdata/rig/reference.ts";
import { mustRun, run, SDBOX } from "../../../testdata/rig/run.ts";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";

const FILTERS = [
  ["-p", "4"],
  ["-u", "nginx"],
  ["-k", "-b", "all"],
  ["-g", "e.*t"],
  ["_UID=0"],
  ["-n", "25"],
  ["-b", "0"],
];
const SEEDS = Array.from({ length: 6 }, (_, index) => SEED * 1000 + index);

const withoutAddresses = (text) => text.replace(/^__(CURSOR|SEQNUM|SEQNUM_ID)=.*\n/gm, "");
const entriesOf = (text) => text.split(/^(?=__CURSOR=s=)/m).filter((entry) => entry !== "");
const exported = (tool, args) => tool(["-o", "export", ...args]).stdout;
const real = (args) => reference(["journalctl", ...args]);

function expectSound(directory) {
  for (const suite of ["trixie", "sid"]) {
    const { status, stderr } = reference(["journalctl", "-D", directory, "--verify"], { suite });
    expect([status, stderr.replace(/^PASS: .*\n/gm, "")]).toEqual([0, ""]);
  }
}

test.each(SEEDS)("257 finds in a saved file what the source has, seed %d", (seed) => {
  const [random, source, target] = [new Random(seed), scratchDirectory(), scratchDirectory()];
  writeScenario(source, random);
  const env = { SYSTEMD_JOURNAL_COMPACT: random.pick(["0", "1"]), SYSTEMD_JOURNAL_KEYED_HASH: random.pick(["0", "1"]) };
  expect(journalctl(["-D", source, "--save", `${target}/all.journal`], { env }).status).toBe(0);
  for (const filter of [[], ["-r"], ...FILTERS.slice(0, -1)]) {
    const [copy, original] = [
      exported(real, ["-D", target, ...filter]),
      exported(journalctl, ["-D", source, ...filter]),
    ];
    expect([filter, withoutAddresses(copy)]).toEqual([filter, withoutAddresses(original)]);
  }
  const filter = random.pick(FILTERS);
  journalctl(["-D", source, ...filter, "--save", `${target}/part.journal`]);
  expect(withoutAddresses(exported(real, ["--file", `${target}/part.journal`]))).toBe(
    withoutAddresses(exported(journalctl, ["-D", source, ...filter])),
  );
  expectSound(target);
});

test.each(SEEDS)("after --delete, 257 finds all that was not selected, seed %d", (seed) => {
  const [random, directory] = [new Random(seed), scratchDirectory()];
  const paths = writeScenario(directory, random);
  const filter = random.pick(FILTERS);
  const selected = new Set(entriesOf(exported(journalctl, ["-D", directory, ...filter])).map(withoutAddresses));
  const contents = () => paths.map((path) => entriesOf(exported(real, ["--file", path])));
  const expected = contents().map((entries) => entries.filter((entry) => !selected.has(withoutAddresses(entry))));
  expect(journalctl(["-D", directory, ...filter, "--delete"])).toMatchObject({ status: 0 });
  expect(contents()).toEqual(expected);
  expect(readdirSync(directory).length).toBe(paths.length);
  expectSound(directory);
});

test("files that journald wrote are saved and redacted in every compression", () => {
  const directory = scratchDirectory();
  for (const name of ["xz", "lz4", "zstd"]) {
    const path = `${directory}/${name}.journal`;
    cpSync(`testdata/journals/${name}.journal`, path);
    const expected = exported(journalctl, ["--file", path, "--redact=[aeiou]{2}"]);
    journalctl(["--file", path, "--save", `${path}.zst`]);
    mustRun(["zstd", "-qd", `${path}.zst`, "-o", `${directory}/${name}-copy.journal`]);
    expect(exported(real, ["--file", `${directory}/${name}-copy.journal`])).toBe(exported(real, ["--file", path]));
    expect(journalctl(["--file", path, "--redact=[aeiou]{2}", "--delete"]).stdout).toContain("Redacted");
    expect(exported(real, ["--file", path])).toBe(expected);
  }
  expectSound(directory);
});

test("journald's open file is refused until it is rotated", () => {
  const { stdout } = withJournald(`start_in_var; start_journald; say before "pw hunter2" after; real --sync
    ours -g hunter --delete 2>&1 | grep -c -e --rotate; real --rotate
    ours -g hunter --delete -q; grep -rc hunter $journal | grep -c ':0$'; say later; real -t test -o cat; real --verify -q`);
  expect(stdout).toBe("1\n2\nbefore\nafter\nlater\n");
});

/** Runs `script` in a mount namespace, beside the directory j with one file of 4,000 entries. */
function withFile(script) {
  const cwd = scratchDirectory();
  writeRotatedJournal(cwd, { count: 4000, files: 1 });
  const prelude = `set -e; mkdir j; mv *.journal original; cp original j/a.journal; ours() { ${SDBOX} journalctl "$@"; }`;
  return run(["unshare", "--mount", "bash", "-c", `${prelude}\n${script}`], { cwd });
}

test("a file keeps its owner, mode, ACL and attributes, and gains none from its directory", () => {
  const { stdout } = withFile(`cp original j/b.journal; chown 12:34 j/*; chmod 640 j/*; setfacl -d -m u:99:r j
    setfacl -m u:56:r j/a.journal; setfattr -n user.crtime_usec -v 1 j/a.journal; chattr +dA j/a.journal
    facts() { stat -c '%n %u %g %a %y' j/*; getfattr -d -m - j/*; lsattr j/*; }
    facts >before; ours -D j -p 4 --delete | wc -l; facts | cmp - before
    ours -D j --save j/c.journal; getfacl -c j/c.journal | grep mask`);
  expect(stdout).toBe("2\nmask::---\n");
});

test("a full disk and SIGKILL leave the original and nothing else", () => {
  const { stdout } = withFile(`check() { cmp original j/a.journal; [ "$(ls -A j)" = a.journal ]; }
    for command in --delete --save=j/b.journal --save=j/b.journal.zst; do
      for point in fallocate pwrite64:when=4 preadv fsync linkat; do
        strace -o /dev/null -e inject=$point:signal=KILL ${SDBOX} journalctl -D j -p 7..4 $command || echo $?; check
      done
    done | uniq -c
    mount -t tmpfs -o size=$(($(stat -c %s original) + 200000)) tmpfs j; cp original j/a.journal
    ours -D j -p 3 --delete 2>&1 | grep -c 'No space'; check; ours -D j --save j/b.journal 2>&1 | grep -c 'No space'; check
    umount j; echo done`);
  expect(stdout).toBe("     15 137\n1\n1\ndone\n");
});

/** The guardian does its work after the command has ended. One is started, however many names there are. */
const KILL = `kill_at() { point=$1; shift
  strace -o trace -e inject=$point:signal=KILL ${SDBOX} journalctl -D j -p 3 "$@" | cat
  grep -q 'killed by SIGKILL' trace; [ $(grep -c 'VFORK.* = [1-9]' trace) = 1 ]
  for _ in {1..600}; do [ "$(ls -A j)" = a.journal ] && break; sleep 0.05; done
  cmp original j/a.journal; ls -A j; }`;

test("SIGKILL between the link and the rename leaves nothing", () => {
  expect(withFile(`${KILL}; kill_at renameat --delete; grep -c '^linkat.*#sdbox-.* = 0' trace`).stdout).toBe(
    "a.journal\n1\n",
  );
});

test("SIGKILL leaves nothing where files cannot be nameless", () => {
  const { stdout } = withFile(`${KILL}; mount -t tmpfs tmpfs /proc
    kill_at fallocate --delete; kill_at renameat --delete; kill_at renameat2 --save=j/b.journal.zst
    ours -D j -p 3 --save=j/b.journal -q; ours -D j -p 3 --delete -q; ls -A j`);
  expect(stdout).toBe(`${"a.journal\n".repeat(4)}b.journal\n`);
});

test("on a terminal it asks first", () => {
  const { stdout } =
    withFile(`ask() { echo $1 | script -qec "${SDBOX} journalctl -D j -p 3 --delete" /dev/null >screen || echo $?; }
    ask n; cmp original j/a.journal; grep -c 'y/N' screen; ask y; ours -D j -p 3 -q | wc -l`);
  expect(stdout).toBe("1\n1\n0\n");
});

test("on a terminal, slow work shows progress and then erases it", () => {
  const { stdout } = withFile(`ours -D j -o export | head -c -1 >text
    watch() { TERM=xterm script -qc "strace -o /dev/null -e inject=fallocate:delay_exit=150ms ${SDBOX} $*" /dev/null; }
    watch journalctl -D j --save b.journal; watch journalctl -D j -p 3 --delete --force
    watch systemd-journal-remote -o c.journal text`);
  const lines = stdout.split("\r\n").map((line) => Bun.stripANSI(line).split("\r"));
  expect(lines.slice(0, 3).map((line) => line.slice(-2))).toEqual([
    [expect.stringMatching(/% Writing b.journal$/), "Saved 4000 entries to b.journal"],
    [expect.stringMatching(/% Rewriting .*a.journal$/), expect.stringMatching(/^Removed /)],
    [expect.stringMatching(/% Writing /), expect.stringMatching(/^Cannot import text /)],
  ]);
});

test("the journal of a disk image is saved from, and deleted from", () => {
  const { stdout } =
    withFile(`mkdir -p t/{usr/lib,etc,var/log/journal}; echo ID=x >t/usr/lib/os-release; cp j/* t/var/log/journal
    mkfs.ext4 -q -d t disk.img 32M >/dev/null; ours --image disk.img -p 3 --save part.journal
    ours --file part.journal | cmp - <(ours -D j -p 3); ours --image disk.img -p 3 --delete | wc -l; ours --image disk.img -p 3 -q | wc -l`);
  expect(stdout).toBe("1\n0\n");
});
