// A directory of journal files with a history: boots, rotations, users, clock jumps, other machines, copies.

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Random } from "../rig/random.ts";
import { awkwardFields, Machine } from "./entries.ts";
import { type FileOptions, journalBytes, type LogEntry } from "./writer.ts";

export const START = 1_711_840_000_000_000;
const HEADER_SIZES = [208, 224, 240, 256, 264, 272];

export function randomFormat(random: Random): Pick<FileOptions, "headerSize" | "compact" | "keyedHash" | "zstd"> {
  const headerSize = random.chance(0.5) ? 272 : random.pick(HEADER_SIZES);
  const isModern = (since: number): boolean => headerSize >= since && random.chance(0.7);
  return { headerSize, compact: isModern(264), keyedHash: isModern(256), zstd: isModern(256) };
}

interface PlannedFile {
  owner: string;
  machineId: string;
  seqnumId: string;
  entries: LogEntry[];
}

function fieldsOf(
  machine: Machine,
  { realtime, monotonic }: { realtime: number; monotonic: number },
): [owner: string, fields: string[]] {
  const { random } = machine;
  const kind = random.below(100);
  if (kind < 40) return ["system", machine.service(realtime)];
  if (kind < 50) return ["system", machine.kernel(monotonic)];
  if (kind < 65) return ["system", machine.about()];
  if (kind < 80) return random.chance(0.5) ? ["user-1000", machine.user(1000)] : ["system", machine.user(0)];
  return ["system", awkwardFields(random)];
}

function planMachine(
  random: Random,
  { hostname, setsClockBack }: { hostname: string; setsClockBack: boolean },
): PlannedFile[] {
  const machineId = random.hex(32);
  const files: PlannedFile[] = [];
  let [seqnumId, seqnum, realtime] = [random.hex(32), 0, START + random.below(1e9)];
  for (let boots = random.between(1, 4); boots > 0; boots--) {
    const machine = new Machine(random, { machineId, hostname, restartChance: 0.2 });
    const [bootId, open] = [random.hex(32), new Map<string, PlannedFile>()];
    // With both at once, systemd 257 drops whole boots, and is no standard to compare with.
    if (setsClockBack) realtime -= random.below(4e9);
    else if (random.chance(0.3)) [seqnumId, seqnum] = [random.hex(32), 0];
    realtime += random.below(2e9);
    for (let left = random.between(1, 120), monotonic = random.below(5e6); left > 0; left--) {
      const step = random.pick([1, 1000, 1e6, 6e7]) + random.below(1000);
      monotonic += step;
      realtime += step + (random.chance(0.01) ? 36e8 : 0);
      if (random.chance(0.02)) open.clear();
      const [owner, fields] = fieldsOf(machine, { realtime, monotonic });
      const file = open.getOrInsertComputed(
        owner,
        () => files[files.push({ owner, machineId, seqnumId, entries: [] }) - 1] as PlannedFile,
      );
      file.entries.push({ seqnum: ++seqnum, realtime, monotonic, bootId, fields });
    }
  }
  return files;
}

/** Fills `directory` and returns the paths of the files. */
export function writeScenario(directory: string, random: Random): string[] {
  const hostnames = random.chance(0.3) ? ["alpha", "beta"] : ["alpha"];
  const setsClockBack = hostnames.length === 1 && random.chance(0.4);
  const files = hostnames.flatMap((hostname) => planMachine(random, { hostname, setsClockBack }));
  if (random.chance(0.3))
    files.push({ ...random.pick(files), ...(random.chance(0.5) && !setsClockBack && { seqnumId: random.hex(32) }) });
  if (random.chance(0.3)) files.push({ ...random.pick(files), entries: [] });

  mkdirSync(directory, { recursive: true });
  return files.map(({ owner, entries, machineId, seqnumId }) => {
    const isDirty = random.chance(0.15);
    const fileId = random.hex(32);
    const path = join(directory, `${owner}@${fileId}.journal${isDirty ? "~" : ""}`);
    const state = isDirty ? "online" : random.pick(["archived", "offline"] as const);
    writeFileSync(
      path,
      journalBytes(entries, { fileId, machineId, seqnumId, state, buckets: 509, ...randomFormat(random) }),
    );
    return path;
  });
}
