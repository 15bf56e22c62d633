// Starts programs in the state a C parent would give them: Bun ignores SIGPIPE and SIGXFSZ, and raises its
// own limit of open files past what select(2) can handle.

import { cString } from "../../library.ts";
import { addressOf } from "../../record.ts";
import * as abi from "../abi.ts";
import { POSIX_SPAWN_SETPGROUP, POSIX_SPAWN_SETSID } from "../daemon/session.abi.ts";
import type { Descriptor } from "../descriptor.ts";
import { checked, libc, SystemError } from "../errno.ts";
import { environment, getLimit, setLimit } from "../process.ts";

const c = libc.functions({
  posix_spawnp: { args: ["ptr", "ptr", "ptr", "ptr", "ptr", "ptr"], returns: "i32" },
  posix_spawn_file_actions_init: { args: ["ptr"], returns: "i32" },
  posix_spawn_file_actions_adddup2: { args: ["ptr", "i32", "i32"], returns: "i32" },
  posix_spawn_file_actions_destroy: { args: ["ptr"], returns: "i32" },
  posix_spawnattr_init: { args: ["ptr"], returns: "i32" },
  posix_spawnattr_setflags: { args: ["ptr", "i16"], returns: "i32" },
  posix_spawnattr_setsigdefault: { args: ["ptr", "ptr"], returns: "i32" },
  posix_spawnattr_setsigmask: { args: ["ptr", "ptr"], returns: "i32" },
  sigaddset: { args: ["ptr", "i32"], returns: "i32" },
  waitpid: { args: ["i32", "ptr", "i32"], returns: "i32" },
  kill: { args: ["i32", "i32"], returns: "i32" },
});

const LEADING = { group: POSIX_SPAWN_SETPGROUP, session: POSIX_SPAWN_SETSID };
export const USUAL_OPEN_FILES = 1024n;

export interface SpawnOptions {
  /** The whole environment; ours by default. */
  env?: Readonly<Record<string, string>>;
  /** The file to run, if not the one that the first word names. */
  file?: string;
  /** Makes it the leader of a new process group, or of a new session too. */
  leads?: "group" | "session";
  stdin?: Descriptor;
  stdout?: Descriptor;
  stderr?: Descriptor;
}

/** How a child ended: `status` if it exited, `signal` if it was killed. */
export type Ending = { status: number; signal?: undefined } | { status?: undefined; signal: number };

export class Child {
  #ending: Ending | undefined;

  constructor(
    readonly pid: number,
    readonly name: string,
  ) {}

  wait(): Ending {
    return this.#reap(0) as Ending;
  }

  /** Undefined while the child runs. */
  tryWait(): Ending | undefined {
    return this.#reap(abi.WNOHANG);
  }

  kill(signal: number): void {
    if (this.#ending === undefined) checked(() => c.kill(this.pid, signal), "signal", this.name);
  }

  /** For one that leads a group: also signals what it has started. */
  killGroup(signal: number): void {
    if (this.#ending === undefined && c.kill(-this.pid, signal) < 0) this.kill(signal);
  }

  #reap(flags: number): Ending | undefined {
    const word = new Int32Array(1);
    if (this.#ending === undefined && checked(() => c.waitpid(this.pid, word, flags), "wait for", this.name) > 0) {
      const signal = (word[0] as number) & 0x7f;
      this.#ending = signal === 0 ? { status: ((word[0] as number) >> 8) & 0xff } : { signal };
    }
    return this.#ending;
  }
}

/** A NULL-terminated `char *[]` with its strings in the same allocation, so that they live as long as it does. */
export function cStringArray(words: readonly string[]): Buffer {
  const strings = words.map(cString);
  let at = (words.length + 1) * 8;
  const block = Buffer.alloc(strings.reduce((size, string) => size + string.length, at));
  const base = addressOf(block);
  for (const [index, string] of strings.entries()) {
    block.writeBigUInt64LE(BigInt(base + at), index * 8);
    at += string.copy(block, at);
  }
  return block;
}

function spawnAttributes({ leads }: SpawnOptions): Buffer {
  const attributes = Buffer.alloc(abi.spawnAttributes.size);
  const signals = Buffer.alloc(abi.sigset.size);
  c.posix_spawnattr_init(attributes);
  c.posix_spawnattr_setsigmask(attributes, signals);
  for (const signal of [abi.SIGPIPE, abi.SIGXFSZ]) c.sigaddset(signals, signal);
  c.posix_spawnattr_setsigdefault(attributes, signals);
  const flags = abi.POSIX_SPAWN_SETSIGDEF | abi.POSIX_SPAWN_SETSIGMASK;
  // Before glibc 2.26, a process group has to do.
  if (c.posix_spawnattr_setflags(attributes, flags | (leads === undefined ? 0 : LEADING[leads])) !== 0)
    c.posix_spawnattr_setflags(attributes, flags | POSIX_SPAWN_SETPGROUP);
  return attributes;
}

/** Starts `argv`, looking its first word up in our PATH. */
export function spawn(argv: readonly string[], options: SpawnOptions = {}): Child {
  const program = argv[0] ?? "";
  const variables = Object.entries(options.env ?? environment()).map(([name, value]) => `${name}=${value}`);
  const [file, words, env] = [cString(options.file ?? program), cStringArray(argv), cStringArray(variables)];
  const actions = Buffer.alloc(abi.spawnActions.size);
  c.posix_spawn_file_actions_init(actions);
  for (const [target, source] of [options.stdin, options.stdout, options.stderr].entries()) {
    if (source !== undefined) c.posix_spawn_file_actions_adddup2(actions, source.fd, target);
  }

  const pid = new Int32Array(1);
  const limit = getLimit(abi.RLIMIT_NOFILE);
  if (limit.soft > USUAL_OPEN_FILES) setLimit(abi.RLIMIT_NOFILE, { ...limit, soft: USUAL_OPEN_FILES });
  const errno = c.posix_spawnp(pid, file, actions, spawnAttributes(options), words, env);
  setLimit(abi.RLIMIT_NOFILE, limit);
  c.posix_spawn_file_actions_destroy(actions);
  if (errno !== 0) throw new SystemError(errno, "run", program);
  return new Child(pid[0] as number, program);
}
