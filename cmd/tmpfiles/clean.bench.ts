// --clean on 100,000 files, on the file system of the scratch directory and on tmpfs.

import { closeSync, futimesSync, mkdirSync, mkdtempSync, openSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const FILES = 100_000;

interface Shape {
  directories: number;
  /** Whether the files are past their age. */
  old: boolean;
}

function fill(tree: string, { directories, old }: Shape): void {
  const time = Date.now() / 1000 - (old ? 40 * 86400 : 0);
  for (let directory = 0; directory < directories; directory++) {
    mkdirSync(`${tree}/${directory}`, { recursive: true });
    for (let file = 0; file < FILES / directories; file++) {
      const fd = openSync(`${tree}/${directory}/file-${file}.tmp`, "w");
      futimesSync(fd, time, time);
      closeSync(fd);
    }
  }
  mustRun(["sync", "--file-system", tree]);
}

function cleaning(name: string, { root, ...shape }: Shape & { root: string }): Benchmark {
  const tree = `${root}/tmp`;
  // The birth and change times cannot be set back, so the age leaves them out. The other lines are typical of /tmp.
  writeFileSync(
    `${root}/bench.conf`,
    "d /tmp - - - am:30d\nx /tmp/private-*\nX /tmp/private-*/tmp\nd /tmp/.X11-unix\n",
  );
  const args = [`--root=${root}`, "--clean", `${root}/bench.conf`];
  const ours = [SDBOX, "systemd-tmpfiles", ...args];
  const others = {
    "systemd 257": [...referenceCommand("systemd-tmpfiles"), ...args],
    "systemd sid": [...referenceCommand("systemd-tmpfiles", "sid"), ...args],
  };
  const check = (): void => {
    rmSync(tree, { recursive: true, force: true });
    if (!shape.old) fill(tree, shape);
    for (const command of [ours, ...Object.values(others)]) {
      if (shape.old) fill(tree, shape);
      mustRun(command);
      const left = readdirSync(tree, { recursive: true }).length - shape.directories;
      if (left !== (shape.old ? 0 : FILES)) throw new Error(`${command.join(" ")} left ${left} files`);
    }
  };
  return { name: `tmpfiles --clean ${name}`, ours, others, check, prepare: () => shape.old && fill(tree, shape) };
}

export default function* benchmarks(): Iterable<Benchmark> {
  const memory = mkdtempSync("/dev/shm/sdbox-bench-");
  try {
    const disk = scratchDirectory();
    yield cleaning("disk, 100x1000 old", { root: disk, directories: 100, old: true });
    yield cleaning("disk, 100x1000 recent", { root: disk, directories: 100, old: false });
    yield cleaning("tmpfs, 1x100000 old", { root: memory, directories: 1, old: true });
    yield cleaning("tmpfs, 5000x20 old", { root: memory, directories: 5000, old: true });
  } finally {
    rmSync(memory, { recursive: true, force: true });
  }
}
