// Service credentials: files that the service manager puts in $CREDENTIALS_DIRECTORY.

import { Failure } from "../../native/failure.ts";
import { ENOENT, F_OK, X_OK } from "../../native/libc/abi.ts";
import { canAccess, getEnv, ignoring } from "../../native/libc/mod.ts";
import { isFileName, joinPath } from "../fs/path.ts";
import { readFile } from "../fs/read.ts";

export const SYSTEM_DIRECTORY = "/run/credentials/@system";

let importedDirectory: string | undefined;

export const runsSystemd = (): boolean => canAccess("/run/systemd/system/", F_OK);

/** For a tool to which a unit would pass the system's credentials: without systemd, those imported stand in. */
export function useImportedCredentials(): void {
  if (canAccess(SYSTEM_DIRECTORY, X_OK) && !runsSystemd()) importedDirectory = SYSTEM_DIRECTORY;
}

/** One file name of printable ASCII, without a colon. */
export function isCredentialName(name: string): boolean {
  return isFileName(name) && /^[ -9;-~]+$/.test(name);
}

/** Where the credential would be; undefined if this process was given none at all. */
export function credentialPath(name: string): string | undefined {
  if (!isCredentialName(name)) throw new Failure(`Cannot read the credential '${name}': that is not a valid name`);
  const directory = getEnv("CREDENTIALS_DIRECTORY") ?? importedDirectory;
  if (directory === undefined || directory === "") return undefined;
  if (!directory.startsWith("/")) {
    throw new Failure(`Cannot read the credential '${name}': $CREDENTIALS_DIRECTORY is not an absolute path`);
  }
  return joinPath(directory, name);
}

/** The exact bytes, or undefined if the credential is not set. */
export function readCredential(name: string): Buffer | undefined {
  const path = credentialPath(name);
  return path === undefined ? undefined : ignoring([ENOENT], () => readFile(path));
}
