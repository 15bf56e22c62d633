// Makes system calls fail with strace, as an old kernel or a container runtime's seccomp filter would.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchDirectory } from "../rig/scratch.ts";

/** finit_module, on x86-64. */
export const LAST_CALL_OF_LINUX_3_10 = 313;

export function newerCalls(): string[] {
  const numbers = readFileSync("/usr/include/x86_64-linux-gnu/asm/unistd_64.h", "utf8").matchAll(/__NR_(\w+) (\d+)/g);
  return [...numbers].flatMap(([, name = "", number]) => (Number(number) > LAST_CALL_OF_LINUX_3_10 ? name : []));
}

/** The words to put before a command, and the file in which strace lists what it refused. */
export function refusing(errno: string, more: readonly string[] = []): { words: string[]; log: string } {
  // glibc starts no thread, in any program, where clone3 fails with anything but ENOSYS.
  const names = [...newerCalls().filter((name) => errno === "ENOSYS" || name !== "clone3"), ...more];
  const calls = names.map((name) => `?${name}`).join(",");
  const log = join(scratchDirectory(), "calls");
  return {
    words: ["strace", "-fqq", "--seccomp-bpf", "-Ao", log, `--trace=${calls}`, `--inject=${calls}:error=${errno}`],
    log,
  };
}
