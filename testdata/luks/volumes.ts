// LUKS image files for the tests, and a way to run tools on them that cannot reach this machine's agents or keys.

import { truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { referenceCommand } from "../rig/reference.ts";
import { mustRun, type RunOptions, type RunResult, run, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

export const PASSPHRASE = "first passphrase";
export const QUICK_DERIVATION = ["--pbkdf", "pbkdf2", "--pbkdf-force-iterations", "1000"];

export function secretFile(content: string | Uint8Array): string {
  const path = join(scratchDirectory(), "key");
  writeFileSync(path, content, { mode: 0o600 });
  return path;
}

export function blankImage(mebibytes: number): string {
  const path = join(scratchDirectory(), "volume.img");
  writeFileSync(path, "");
  truncateSync(path, mebibytes * 2 ** 20);
  return path;
}

/** Slot 0 opens with PASSPHRASE. `args` go to luksFormat. */
export function makeVolume(...args: string[]): string {
  const path = blankImage(6);
  const layout = args.includes("--header") ? [] : ["--offset", "8192"];
  mustRun([
    "cryptsetup",
    "luksFormat",
    "-q",
    ...QUICK_DERIVATION,
    "-s",
    "256",
    ...layout,
    ...args,
    path,
    secretFile(PASSPHRASE),
  ]);
  return path;
}

export function addPassphrase(volume: string, passphrase: string | Uint8Array): void {
  mustRun([
    "cryptsetup",
    "luksAddKey",
    ...QUICK_DERIVATION,
    "-d",
    secretFile(PASSPHRASE),
    volume,
    secretFile(passphrase),
  ]);
}

export function tokensIn(volume: string): Record<string, unknown>[] {
  return Object.values(JSON.parse(mustRun(["cryptsetup", "luksDump", "--dump-json-metadata", volume])).tokens);
}

export function setToken(volume: string, id: number, token: object): void {
  const replace = ["--token-id", String(id), "--token-replace", "--disable-external-tokens"];
  mustRun(["cryptsetup", "token", "import", ...replace, volume], { input: JSON.stringify(token) });
}

/** The words that run `command` with an empty /run. */
export function isolated(command: readonly string[]): string[] {
  return ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /run && exec "$@"', "sh", ...command];
}

type Tool = (args: readonly string[], options?: RunOptions) => RunResult;

/** Without a controlling terminal, so that a question fails and does not wait. */
const tool =
  (command: () => string[]): Tool =>
  (args, options) =>
    run(["setsid", "--wait", ...isolated([...command(), ...args])], options);

export const verify = tool(() => [SDBOX, "systemd-cryptsetup", "verify"]);
export const enroll = tool(() => [SDBOX, "systemd-cryptenroll"]);
export const realEnroll = tool(() => referenceCommand("systemd-cryptenroll"));

export const WITH_PASSPHRASE = { env: { PASSWORD: PASSPHRASE } };

/** For set-up: adds a key to a volume that PASSPHRASE opens, and throws unless that succeeds. */
export function mustEnroll(
  args: readonly string[],
  { by = enroll, env = {} }: { by?: Tool; env?: RunOptions["env"] } = {},
): RunResult {
  const result = by(args, { env: { PASSWORD: PASSPHRASE, ...env } });
  if (result.status !== 0) throw new Error(`Enrolling ${args.join(" ")} ended with ${result.status}: ${result.stderr}`);
  return result;
}

/** Such as "0 password, 1 tpm2". */
export function slotsOf(volume: string): string {
  return enroll([volume])
    .stdout.trim()
    .split("\n")
    .slice(1)
    .map((row) => row.trim())
    .join(", ");
}
