// The entry token, which names one operating system's entries and its directory on $BOOT (kernel-install(8)).

import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR, O_PATH } from "../../native/libc/abi.ts";
import { RAMFS_MAGIC, TMPFS_MAGIC } from "../../native/libc/devices/block.abi.ts";
import { fileSystemStatus, getEnv, ignoring } from "../../native/libc/mod.ts";
import { configDirectories, listDropIns } from "../fs/drop-ins.ts";
import { readEnvFile } from "../fs/env-file.ts";
import { joinPath } from "../fs/path.ts";
import { readFile } from "../fs/read.ts";
import { openInRoot, type Rooted, resolvePath } from "../fs/resolve.ts";
import { writeFileAtomically } from "../fs/write.ts";
import { machineId } from "../system/identity.ts";
import { readOsRelease } from "../system/os-release.ts";
import { configLines } from "../text/config-text.ts";
import { parseId128 } from "../text/id128.ts";
import { isToken, type TokenChoice } from "./choices.ts";

export interface EntryToken {
  value: string;
  isMachineId: boolean;
}

export const configRoot = (): string | undefined => getEnv("KERNEL_INSTALL_CONF_ROOT") || undefined;

export function storedToken({ root }: Rooted): string | undefined {
  const chosen = configRoot();
  for (const directory of chosen === undefined ? ["/etc/kernel", "/usr/lib/kernel"] : [chosen]) {
    const path = `${directory}/entry-token`;
    const bytes = ignoring([ENOENT, ENOTDIR], () => readFile(path, { root }));
    const token = bytes && configLines(bytes, path)[0]?.trim();
    if (!token) continue;
    if (isToken(token)) return token;
    throw new Failure(`Cannot use ${joinPath(root ?? "", path)}: '${token}' cannot be the name of a directory`);
  }
  return undefined;
}

export const machineInfo = (key: string, options: Rooted): string | undefined =>
  readEnvFile("/etc/machine-info", options)?.get(key) || undefined;

/** With `skipsMachineId`, "auto" goes straight from the stored token to os-release. */
export function findToken(choice: TokenChoice, options: Rooted & { skipsMachineId?: boolean }): EntryToken {
  const { root, skipsMachineId } = options;
  const named = (value: string | undefined): EntryToken | undefined =>
    value !== undefined && isToken(value) ? { value, isMachineId: false } : undefined;
  const ofRelease = (key: string): EntryToken | undefined => named(readOsRelease({ root })?.get(key));
  const ofMachine = (): EntryToken | undefined => {
    const value = parseId128(machineInfo("KERNEL_INSTALL_MACHINE_ID", { root }) ?? "") ?? machineId({ root });
    return value === undefined ? undefined : { value, isMachineId: true };
  };
  const orFail = (token: EntryToken | undefined, lack: string): EntryToken => {
    if (token !== undefined) return token;
    throw new Failure(
      `Cannot choose an entry token: ${root ?? "this system"} has ${lack}; try --entry-token=literal:NAME`,
    );
  };

  if (typeof choice === "object") return { value: choice.literal, isMachineId: false };
  if (choice === "machine-id") return orFail(ofMachine(), "no machine ID");
  if (choice === "os-id") return orFail(ofRelease("ID"), "no ID= in os-release");
  if (choice === "os-image-id") return orFail(ofRelease("IMAGE_ID"), "no IMAGE_ID= in os-release");
  const token = named(storedToken({ root })) ?? (skipsMachineId ? undefined : ofMachine());
  return orFail(
    token ?? ofRelease("IMAGE_ID") ?? ofRelease("ID"),
    "no machine ID, and no IMAGE_ID= or ID= in os-release",
  );
}

export function storeToken(token: EntryToken, { root }: Rooted): void {
  using directory = resolvePath(configRoot() ?? "/etc/kernel", { root, createDirectories: 0o755 });
  writeFileAtomically("entry-token", `${token.value}\n`, { at: directory.file, mode: 0o644 });
}

/** What install.conf and its drop-ins say. */
export function installSettings({ root }: Rooted): Map<string, string> {
  const chosen = configRoot();
  const directories = chosen === undefined ? configDirectories("kernel") : [chosen];
  const main = directories.map((directory) => readEnvFile(`${directory}/install.conf`, { root })).find(Boolean);
  const dropIns = listDropIns(
    directories.map((directory) => `${directory}/install.conf.d`),
    ".conf",
    { root },
  );
  const files = [main, ...dropIns.map(({ path, isMask }) => (isMask ? undefined : readEnvFile(path, { root })))];
  return new Map(files.flatMap((file) => [...(file ?? [])]));
}

function hasTransientMachineId({ root }: Rooted): boolean {
  using file = ignoring([ENOENT], () => openInRoot("/etc/machine-id", O_PATH, { root }));
  return file !== undefined && [TMPFS_MAGIC, RAMFS_MAGIC].includes(fileSystemStatus(file).magic);
}

/** Whether $BOOT gets a directory named after the token. */
export function wantsEntryDirectory(token: EntryToken, { root, wish }: Rooted & { wish: boolean | "auto" }): boolean {
  if (wish === false) return false;
  const layout = installSettings({ root }).get("layout") || (machineInfo("KERNEL_INSTALL_LAYOUT", { root }) ?? "bls");
  // A machine ID that is gone after a reboot would leave a directory behind each time.
  if (wish === "auto") return layout === "bls" && !(token.isMachineId && hasTransientMachineId({ root }));
  if (layout !== "bls") throw new Failure(`Cannot use --make-entry-directory=yes: install.conf sets layout=${layout}`);
  return true;
}
