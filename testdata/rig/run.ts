// Runs the compiled binary, or any command, in a fixed environment.

import { copyFileSync } from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import { decodeBytes } from "../../native/bytes.ts";
import { scratchDirectory } from "./scratch.ts";

export const PROJECT = join(import.meta.dir, "../..");
/** SDBOX_EXECUTABLE puts another build under test, such as the one for musl. */
export const SDBOX = process.env.SDBOX_EXECUTABLE ?? join(PROJECT, "dist/sdbox");

export interface RunOptions {
  /** Added to PATH, TZ=UTC and LANG=C.UTF-8; undefined removes a variable. */
  env?: Record<string, string | undefined>;
  input?: string | Uint8Array;
  cwd?: string;
  /** Runs as nobody if the tests run as root. */
  unprivileged?: boolean;
  /** After which it counts as hung, if five minutes are too few. */
  timeoutMs?: number;
}

export interface RunResult {
  /** As a shell reports it: 128 plus the signal for a killed command. */
  status: number;
  /** Exact bytes, as native/bytes.ts spells them. */
  stdout: string;
  stderr: string;
}

const NOBODY = 65534;
const HANG_MS = 5 * 60 * 1000;
export const IS_ROOT = process.getuid?.() === 0;

export function testEnvironment(extra: RunOptions["env"] = {}): Record<string, string | undefined> {
  return { PATH: `${process.env.PATH}:/usr/sbin:/sbin`, TZ: "UTC", LANG: "C.UTF-8", ...extra };
}

export function run(command: readonly string[], options: RunOptions = {}): RunResult {
  const dropRights = ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"];
  const result = Bun.spawnSync([...(options.unprivileged && IS_ROOT ? dropRights : []), ...command], {
    env: testEnvironment(options.env),
    cwd: options.cwd ?? PROJECT,
    stdin: options.input === undefined ? "ignore" : Buffer.from(options.input),
    timeout: options.timeoutMs ?? HANG_MS,
    killSignal: "SIGKILL",
  });
  return {
    status: result.exitCode ?? 128 + constants.signals[result.signalCode as NodeJS.Signals],
    stdout: decodeBytes(result.stdout),
    stderr: decodeBytes(result.stderr),
  };
}

/** For set-up: returns stdout, and throws unless the command succeeds. */
export function mustRun(command: readonly string[], options?: RunOptions): string {
  const { status, stdout, stderr } = run(command, options);
  if (status !== 0) throw new Error(`${command.join(" ")} ended with ${status}: ${stderr}`);
  return stdout;
}

let publicCopy: string | undefined;

/** The checkout may lie where other users cannot go. */
function executable({ unprivileged }: RunOptions = {}): string {
  if (!unprivileged || !IS_ROOT) return SDBOX;
  if (publicCopy === undefined) {
    publicCopy = join(scratchDirectory(), "sdbox");
    copyFileSync(SDBOX, publicCopy);
  }
  return publicCopy;
}

/** `args` starts with the tool's name. */
export function sdbox(args: readonly string[], options: RunOptions = {}): RunResult {
  return run([executable(options), ...args], { ...(options.unprivileged && { cwd: "/" }), ...options });
}

/** Runs a bash script in which $SDBOX is the binary: for pipes, redirections and arguments that are not UTF-8. */
export function shell(script: string, options: RunOptions = {}): RunResult {
  return run(["bash", "-c", script], { ...options, env: { SDBOX: executable(options), ...options.env } });
}

/** The project's files that end in `suffix` and, if there are `filters`, have one of them in their path. */
export function projectFiles(suffix: string, filters: readonly string[]): string[] {
  const files = [...new Bun.Glob(`{cmd,core,native,testdata}/**/*${suffix}`).scanSync(PROJECT)]
    .filter((file) => filters.length === 0 || filters.some((filter) => file.includes(filter)))
    .map((file) => `./${file}`);
  if (files.length === 0) throw new Error(`No *${suffix} file fits ${filters.join(" ")}`);
  return files.sort();
}
