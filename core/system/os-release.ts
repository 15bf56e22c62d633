import { readEnvFile } from "../fs/env-file.ts";
import type { Rooted } from "../fs/resolve.ts";

/** The fields of os-release(5); undefined if the system has no such file. */
export function readOsRelease({ root }: Rooted = {}): Map<string, string> | undefined {
  return readEnvFile("/etc/os-release", { root }) ?? readEnvFile("/usr/lib/os-release", { root });
}
