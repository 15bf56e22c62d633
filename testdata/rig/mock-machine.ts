// A root directory in which /etc, /proc, /run and /sys hold what a test puts there. The programs are this machine's.

import { lstatSync, mkdirSync, readdirSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { type Files, writeFiles } from "./guest/images.ts";
import { referenceCommand, type Suite } from "./reference.ts";
import { type RunOptions, type RunResult, run, SDBOX } from "./run.ts";
import { scratchDirectory } from "./scratch.ts";

export const MACHINE_ID = "5db0c5db0c5d4b0c9db0c5db0c5db0c5";

const OWN_DIRECTORIES = ["etc", "proc", "run", "sys"];
const REAL_IN_PROC = ["self", "thread-self", "mounts", "net", "meminfo", "filesystems"];

const BASE: Files = {
  "etc/machine-id": `${MACHINE_ID}\n`,
  "etc/os-release": "ID=mock\nVERSION_ID=12.5\n",
  "etc/passwd": "root:x:0:0::/root:/bin/sh\nalice:x:1000:1001::/:/bin/sh\nnobody:x:65534:65534::/:/bin/sh\n",
  "etc/group": "root:x:0:\nstaff:x:1001:\n",
  "etc/ld.so.cache": { from: "/etc/ld.so.cache" },
  "proc/cmdline": "quiet\n",
  "proc/cpuinfo": "",
  "proc/sys/kernel/cap_last_cap": "40\n",
  "proc/sys/kernel/random/boot_id": "0b007000-1111-4222-8333-444455556666\n",
};

export interface MockMachine extends AsyncDisposable {
  root: string;
  /** Puts the four directories back as they were at first, and then adds `files`. */
  reset(files?: Files): void;
  run(command: readonly string[], options?: RunOptions): RunResult;
  /** For these two, `args` starts with the tool's name. */
  ours(args: readonly string[], options?: RunOptions): RunResult;
  theirs(args: readonly string[], options?: RunOptions & { suite?: Suite }): RunResult;
}

/** Its mounts are in a namespace that ends with it. With `realProc`, /proc is the kernel's. */
export async function startMockMachine({ realProc = false } = {}): Promise<MockMachine> {
  const root = scratchDirectory();
  const own = OWN_DIRECTORIES.filter((name) => !realProc || name !== "proc");
  const mounts = [`mount --bind ${root} ${root}`, `mount --rbind /proc ${root}/real-proc`];
  mkdirSync(join(root, "real-proc"));
  for (const name of readdirSync("/").filter((entry) => !own.includes(entry))) {
    const status = lstatSync(`/${name}`);
    if (status.isSymbolicLink()) symlinkSync(readlinkSync(`/${name}`), join(root, name));
    if (!status.isDirectory()) continue;
    mkdirSync(join(root, name));
    // The root itself lies below one of them, and must not appear inside itself.
    mounts.push(`mount ${root.startsWith(`/${name}/`) ? "--bind" : "--rbind"} '/${name}' '${root}/${name}'`);
  }
  const script = `${mounts.join("\n")}\necho ready; exec cat`;
  const holder = Bun.spawn(["unshare", "--mount", "sh", "-ec", script], { stdin: "pipe" });
  if ((await holder.stdout.getReader().read()).done) throw new Error("Cannot mount the mock machine");
  const inside = (command: readonly string[], options?: RunOptions): RunResult =>
    run(["nsenter", "--mount", `--target=${holder.pid}`, "chroot", root, ...command], options);
  const machine: MockMachine = {
    root,
    reset(files = {}) {
      for (const name of own) {
        rmSync(join(root, name), { recursive: true, force: true });
        mkdirSync(join(root, name));
      }
      const wanted = Object.entries({ ...BASE, ...files }).filter(([path]) => !realProc || !path.startsWith("proc/"));
      writeFiles(root, Object.fromEntries(wanted));
      for (const name of realProc ? [] : REAL_IN_PROC) symlinkSync(`/real-proc/${name}`, join(root, "proc", name));
    },
    run: inside,
    ours: (args, options) => inside([SDBOX, ...args], options),
    theirs: ([tool = "", ...args], options) => inside([...referenceCommand(tool, options?.suite), ...args], options),
    async [Symbol.asyncDispose]() {
      await holder.stdin.end();
      await holder.exited;
    },
  };
  machine.reset();
  return machine;
}

/** What must be the same in both: diagnostics are each tool's own. */
export const outcome = ({ status, stdout }: RunResult): { status: number; stdout: string } => ({ status, stdout });
