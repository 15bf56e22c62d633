import { copyFileSync } from "node:fs";
import {
  blankImage,
  isolated,
  makeVolume,
  mustEnroll,
  PASSPHRASE,
  secretFile,
  slotsOf,
} from "../../testdata/luks/volumes.ts";
import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";

/** Each run starts from a copy of `original`. */
function comparison(
  name: string,
  { original, args, password }: { original: string; args: string[]; password: string },
): Benchmark {
  const volume = blankImage(0);
  const prepare = () => copyFileSync(original, volume);
  const command = (tool: string[]) => isolated(["env", `PASSWORD=${password}`, ...tool, volume, ...args]);
  const [ours, real] = [command([SDBOX, "systemd-cryptenroll"]), command(referenceCommand("systemd-cryptenroll"))];
  function slotsAfter(words: string[]): string {
    prepare();
    mustRun(words);
    return slotsOf(volume);
  }
  function check(): void {
    if (slotsAfter(ours) !== slotsAfter(real)) throw new Error("The slots differ");
  }
  return { name, ours, others: { systemd: real }, prepare, check, rounds: 5 };
}

export default function* benchmarks(): Iterable<Benchmark> {
  const [quick, slow, args] = [makeVolume(), makeVolume(), ["--recovery-key"]];
  yield comparison("cryptenroll, list the slots", { original: quick, args: [], password: PASSPHRASE });
  yield comparison("cryptenroll, add a recovery key", { original: quick, args, password: PASSPHRASE });
  mustRun(["cryptsetup", "luksConvertKey", "-q", "--pbkdf", "argon2id", "-d", secretFile(PASSPHRASE), slow]);
  const password = mustEnroll([slow, "--recovery-key"]).stdout.trim();
  yield {
    ...comparison("cryptenroll, recovery key behind Argon2 slot", { original: slow, args, password }),
    rounds: 3,
  };
}
