// LUKS image files for the tests, and a way to run tools on them that cannot reach this machine's agents or keys.

import { existsSync, truncateSync, writeFileSync } from "node:fs";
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

/** The words that run `command` with an empty /run, in which `setUp` may put files. The `hidden` folders are empty too. */
export function isolated(command: readonly string[], hidden: readonly string[] = [], setUp = ":"): string[] {
  const mounts = ["/run", ...hidden].map((path) => `mount -t tmpfs tmpfs ${path}`);
  return ["unshare", "--mount", "sh", "-c", [...mounts, setUp, 'exec "$@"'].join(" && "), "sh", ...command];
}

/** `files` are copied to these paths below /run. */
type Tool = (args: readonly string[], options?: RunOptions & { files?: Record<string, string> }) => RunResult;

/** This machine's own plug-ins, of an older systemd, would refuse the tokens of a newer one. */
const PLUGINS = ["/usr/lib/x86_64-linux-gnu/cryptsetup"].filter(existsSync);

/** Without a controlling terminal, so that a question fails and does not wait. */
const tool =
  (command: () => string[]): Tool =>
  (args, { files = {}, ...options } = {}) => {
    const copies = Object.entries(files).map(([to, from]) => `install -D ${from} /run/${to}`);
    return run(
      ["setsid", "--wait", ...isolated([...command(), ...args], PLUGINS, [":", ...copies].join(" && "))],
      options,
    );
  };

export const verify = tool(() => [SDBOX, "systemd-cryptsetup", "verify"]);
export const enroll = tool(() => [SDBOX, "systemd-cryptenroll"]);
export const realEnroll = tool(() => referenceCommand("systemd-cryptenroll"));
export const newestEnroll = tool(() => referenceCommand("systemd-cryptenroll", "sid"));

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
