import { expect, test } from "bun:test";
import { cpSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { randomCommand } from "../../testdata/journal-generator/commands.ts";
import { outcomes, samplesOf } from "../../testdata/journal-generator/compare.ts";
import { writeScenario } from "../../testdata/journal-generator/scenario.ts";
import { EPOCH, id, journalctl, messages, writeJournal } from "../../testdata/journal-generator/small.ts";
import { Random, SEED } from "../../testdata/rig/random.ts";
import { reference, referenceRoot } from "../../testdata/rig/reference.ts";
import { mustRun, sdbox, shell } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const catalogRoot = scratchDirectory();
cpSync(`${referenceRoot()}/usr/lib/systemd/catalog`, `${catalogRoot}/usr/lib/systemd/catalog`, { recursive: true });
reference(["journalctl", "--root", catalogRoot, "--update-catalog"]);
const SYSTEMD_CATALOG = `${catalogRoot}/var/lib/systemd/catalog/database`;

function expectSame(args, env = {}) {
  const { ours, theirs } = outcomes(args, { env });
  expect({ args, env, ...ours }).toEqual({ args, env, ...theirs });
}

/** Where the boots of two machines overlap, 257 leaves some out, and not the same ones in each direction. */
function expectSameButBootNumbers(source, args, env) {
  const listed = (run) => JSON.parse(run(["journalctl", ...source, "--list-boots", "-o", "json"]).stdout);
  const boots = listed(sdbox);
  if (args.includes("--list-boots")) {
    for (const { index: _, ...boot } of listed(reference)) expect(boots).toContainEqual(expect.objectContaining(boot));
    return;
  }
  const at = args.indexOf("-b") + 1;
  const [, named, offset] = (at > 0 && /^([\da-f]{32})?([+-]?\d+)$/.exec(args[at] ?? "")) || [];
  if (offset === undefined || /^[\da-f]{32}$/.test(args[at])) return expectSame([...source, ...args], env);
  const ids = boots.map(({ boot_id }) => boot_id);
  const origin = named ? ids.indexOf(named) : offset > 0 ? -1 : ids.length - 1;
  const byId = args.with(at, ids[origin + Number(offset)] ?? id("f"));
  expect({ args, ...outcomes([...source, ...args], { env }).ours }).toEqual({
    args,
    ...outcomes([...source, ...byId], { env }).theirs,
  });
}

function compareRandomCommands(source, random, count) {
  const samples = samplesOf(source);
  const hasTwoMachines = samples.some(({ _HOSTNAME }) => _HOSTNAME === "beta");
  expect(samples.length).toBeGreaterThan(0);
  for (let left = count; left > 0; left--) {
    const { args, env } = randomCommand(random, samples);
    if (hasTwoMachines) expectSameButBootNumbers(source, args, { ...env, SYSTEMD_CATALOG });
    else expectSame([...source, ...args], { ...env, SYSTEMD_CATALOG });
  }
}

test.each(Array.from({ length: 40 }, (_, index) => SEED * 1000 + index))("generated journals, seed %d", (seed) => {
  const [random, directory] = [new Random(seed), scratchDirectory()];
  writeScenario(directory, random);
  expect(reference(["journalctl", "-D", directory, "--verify"]).status).toBe(0);
  compareRandomCommands(
    random.pick([
      ["-D", directory],
      ["--file", `${directory}/*`],
    ]),
    random,
    25,
  );
});

// SDBOX_JOURNALS adds directories of journals from real machines, separated by colons.
test.each(["testdata/journals", ...(process.env.SDBOX_JOURNALS?.split(":") ?? [])])(
  "journals that journald wrote: %s",
  (directory) => {
    compareRandomCommands(["-D", directory], new Random(), 250);
  },
);

test.each(["XZ 0 0", "LZ4 0 1", "ZSTD 1 0", "ZSTD 1 1"])("journals that systemd-journal-remote wrote: %s", (format) => {
  const [random, directory] = [new Random(), scratchDirectory()];
  writeScenario(`${directory}/in`, random);
  mustRun(["bash", "-c", 'dist/sdbox journalctl -D "$0/in" -o export >"$0/entries"', directory]);
  const [SYSTEMD_JOURNAL_COMPRESS, SYSTEMD_JOURNAL_COMPACT, SYSTEMD_JOURNAL_KEYED_HASH] = format.split(" ");
  const env = { SYSTEMD_JOURNAL_COMPRESS, SYSTEMD_JOURNAL_COMPACT, SYSTEMD_JOURNAL_KEYED_HASH };
  expect(
    reference(["systemd-journal-remote", "-o", `${directory}/out.journal`, `${directory}/entries`], { env }).status,
  ).toBe(0);
  compareRandomCommands(["-D", directory], random, 40);
});

test("each side reads the catalog that the other built", () => {
  const root = scratchDirectory();
  cpSync(`${catalogRoot}/usr`, `${root}/usr`, { recursive: true });
  writeFileSync(
    `${root}/usr/lib/systemd/catalog/zz.catalog`,
    `-- ${id(1)}\nSubject: a\n\nold\n\n\n-- ${id(1)}\nSupport: b\n\n-- ${id(2)}\n\n;x\nbody\n`,
  );
  const dumps = [journalctl, (args) => reference(["journalctl", ...args])].map((builder) => {
    expect(builder(["--root", root, "--update-catalog"]).status).toBe(0);
    for (const args of [["--list-catalog"], ["--dump-catalog"], ["--list-catalog", id(2), id(3)]])
      expectSame(["--root", root, ...args]);
    return journalctl(["--root", root, "--dump-catalog"]).stdout;
  });
  expect(dumps[0]).toBe(dumps[1]);
});

test("vacuuming removes the same files, and never an active one", () => {
  const random = new Random();
  const hex = (value) => value.toString(16).padStart(16, "0");
  for (let round = 0; round < 40; round++) {
    const top = scratchDirectory();
    const directory = `${top}/ours/${id(2)}`;
    mkdirSync(directory, { recursive: true });
    const names = Array.from({ length: random.below(12) }, (_, index) => {
      const [time, sequence] = [EPOCH + index * 864e8, index < 5 ? id(3) : id(4)];
      return random.chance(0.2)
        ? `system@${hex(time)}-${random.hex(16)}.journal~`
        : `${random.pick(["system", "user-1000"])}@${sequence}-${hex(index + 1)}-${hex(time)}.journal`;
    });
    for (const name of [...names, "system.journal", "user-1000.journal", "odd@name.journal", "notes.txt"]) {
      writeJournal(random.chance(0.15) ? [] : ["entry"], {
        path: `${directory}/${name}`,
        buckets: random.pick([100, 2000, 8000]),
      });
    }
    mustRun(["cp", "-a", "--sparse=never", `${top}/ours`, `${top}/theirs`]);
    const age = Math.round(Date.now() / 1000 - EPOCH / 1e6 - (random.below(12) + 0.5) * 86400);
    const limits = [
      `--vacuum-size=${random.below(900)}K`,
      `--vacuum-files=${random.below(12)}`,
      `--vacuum-time=${age}`,
    ];
    const args = [random.pick(limits), random.pick(limits)];
    expect(journalctl(["-D", `${top}/ours`, ...args]).status).toBe(
      reference(["journalctl", "-D", `${top}/theirs`, ...args]).status,
    );
    expect([args, readdirSync(directory).sort()]).toEqual([args, readdirSync(`${top}/theirs/${id(2)}`).sort()]);
    expect(readdirSync(directory)).toContain("system.journal");
  }
});

test.each(["xz", "zstd", "gzip"])("a journal packed by %s(1) is read", (packer) => {
  const packed = `${scratchDirectory()}/a.journal.${packer}`;
  expect(shell(`${packer} <testdata/journals/lz4.journal >${packed}`).status).toBe(0);
  expect(messages(["-i", packed])).toBe(messages(["-i", "testdata/journals/lz4.journal"]));
});

test("without libpcre2 and liblzma, what does not need them works", () => {
  const hide =
    'for library in /usr/lib/*/lib{lzma.so.5,pcre2-8.so.0}; do mount --bind /dev/null "$(realpath $library)"; done 2>/dev/null';
  const without = (words) =>
    shell(`unshare --mount bash -c '${hide}; $SDBOX journalctl -o cat -i testdata/journals/${words}'`);
  expect(without("lz4.journal -g ^slow.*[0-9]")).toEqual({
    status: 0,
    stdout: "Slow request: GET /report took 2.2 s\n",
    stderr: "",
  });
  expect(without("zstd.journal -g a++")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^Cannot load libpcre2-8.so.0, which is needed for this pattern: .*\n$/),
  });
  expect(without("xz.journal")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^Cannot load liblzma.so.5, which is needed for XZ compression: .*\n$/),
  });
});

test("rare combinations of options", () => {
  const seconds = [100, 101, 102, 10, 11, 200];
  const path = writeJournal(
    seconds.map((second) => ({
      realtime: EPOCH + second * 1e6,
      fields: [`MESSAGE=${second}`, "_SYSTEMD_UNIT=web.service", `_SYSTEMD_INVOCATION_ID=${id(second % 2 || 2)}`],
    })),
  );
  const until = `@${EPOCH / 1e6 + 50}`;
  for (const words of [`-n 4 -U ${until}`, `-n 9 -U ${until}`, "--system --user -u web", "-r -n +2 --disk-usage"])
    expectSame(["-D", dirname(path), ...words.split(" ")]);
});
