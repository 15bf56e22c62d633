import { cachedJournal, writeInterleavedJournal, writeServerJournal } from "../../testdata/journal-generator/bulk.ts";
import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { SDBOX, testEnvironment } from "../../testdata/rig/run.ts";

/** On 2 million entries, systemd takes about two minutes for each. */
const SLOW_FOR_SYSTEMD = ["-o json", "--verify"];
const WHOLE_JOURNAL = ["-o short", "-o cat", "-g timeout", "-u nginx", "-o export"];
const QUICK = ["-n 10", "--list-boots", "-F _SYSTEMD_UNIT"];

/** A hash of the output and the status. For JSON it is the same in whatever order an entry's members come. */
async function fingerprint(command: readonly string[]): Promise<string> {
  const child = Bun.spawn([...command], { env: testEnvironment(), stderr: "ignore" });
  const hasher = new Bun.CryptoHasher("sha1");
  let unfinished = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    const lines = (unfinished + text).split("\n");
    unfinished = lines.pop() as string;
    for (const line of lines)
      hasher.update(`${command.includes("json") ? Object.entries(JSON.parse(line)).sort() : line}\n`);
  }
  return `${hasher.digest("hex")} ${unfinished} ${await child.exited}`;
}

function against257AndNewest(words: string, directory: string): Benchmark {
  const args = ["-D", directory, ...words.split(" ")];
  const ours = [SDBOX, "journalctl", ...args];
  const others = {
    "systemd 257": [...referenceCommand("journalctl"), ...args],
    newest: [...referenceCommand("journalctl", "sid"), ...args],
  };
  const check = async (): Promise<void> => {
    const [mine, theirs] = await Promise.all([fingerprint(ours), fingerprint(others["systemd 257"])]);
    if (mine !== theirs) throw new Error(`journalctl ${words} differs from systemd 257`);
  };
  return {
    name: `journalctl ${words}`,
    ours,
    others,
    check,
    rounds: SLOW_FOR_SYSTEMD.includes(words) ? 1 : QUICK.includes(words) ? 30 : 3,
  };
}

/** About as many entries as journald puts in one file of 128 MiB. */
const ENTRIES_PER_FILE = 250_000;

export default function* benchmarks(): Generator<Benchmark> {
  const server = (count: number): string =>
    cachedJournal({ count, files: count / ENTRIES_PER_FILE }, writeServerJournal);
  for (const count of [500_000, 2_000_000]) {
    for (const words of [...WHOLE_JOURNAL, ...SLOW_FOR_SYSTEMD])
      yield { ...against257AndNewest(words, server(count)), name: `server, ${count}: ${words}` };
  }
  for (const words of QUICK) {
    const benchmark = against257AndNewest(words, server(500_000));
    yield benchmark;
    yield { ...benchmark, others: { "sdbox --version": [SDBOX, "--version"] } };
  }
  const interleaved = cachedJournal({ count: 300_000, files: 1000 }, writeInterleavedJournal);
  yield { ...against257AndNewest("-o short", interleaved), name: "journalctl, 1,000 interleaved files", rounds: 2 };
}
