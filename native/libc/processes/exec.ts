// Becoming another program, in the state that a C program would leave it in.

import { cString } from "../../library.ts";
import { RLIMIT_NOFILE, SIGPIPE, SIGXFSZ } from "../abi.ts";
import { F_SETFD } from "../daemon/abi.ts";
import { inheritedFiles } from "../daemon/inherited.ts";
import type { Descriptor } from "../descriptor.ts";
import { checked, lastErrno, libc, SystemError } from "../errno.ts";
import { getLimit, setLimit } from "../process.ts";
import { cStringArray, USUAL_OPEN_FILES } from "./spawn.ts";

const c = libc.functions({
  dup2: { args: ["i32", "i32"], returns: "i32" },
  execvp: { args: ["ptr", "ptr"], returns: "i32" },
  fcntl: { args: ["i32", "i32", "i32"], returns: "i32" },
  setenv: { args: ["ptr", "ptr", "i32"], returns: "i32" },
  signal: { args: ["i32", "usize"], returns: "ptr" },
});

const SIG_DFL = 0;

/** Makes the number of `target`, such as STDOUT, lead to `file`. */
export function redirect(target: Descriptor, file: Descriptor): void {
  checked(() => c.dup2(file.fd, target.fd), `connect ${target.path} to`, file.path);
}

/** Bun marks inherited descriptors close-on-exec. Call this while no file of ours is open, to undo that. */
export function passOnInheritedFiles(): void {
  for (const { fd } of inheritedFiles()) c.fcntl(fd, F_SETFD, 0);
}

/** Looks the first word of `argv` up in PATH. `variables` are added to the environment. */
export function replaceProcess(argv: readonly string[], variables: Readonly<Record<string, string>> = {}): never {
  const [file, words] = [cString(argv[0] ?? ""), cStringArray(argv)];
  for (const [name, value] of Object.entries(variables)) c.setenv(cString(name), cString(value), 1);
  for (const signal of [SIGPIPE, SIGXFSZ]) c.signal(signal, SIG_DFL);
  const limit = getLimit(RLIMIT_NOFILE);
  if (limit.soft > USUAL_OPEN_FILES) setLimit(RLIMIT_NOFILE, { ...limit, soft: USUAL_OPEN_FILES });
  c.execvp(file, words);
  throw new SystemError(lastErrno(), "run", argv[0]);
}
