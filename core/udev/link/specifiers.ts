// The % specifiers of systemd.link(5).

import { getEnv, kernelIdentity } from "../../../native/libc/mod.ts";
import { bootId, machineId } from "../../system/identity.ts";
import { readOsRelease } from "../../system/os-release.ts";
import { readEnvFile } from "../../text/env-file.ts";
import { ARCHITECTURE } from "./conditions.ts";

const osField = (name: string) => (): string => readOsRelease()?.get(name) ?? "";
const shortHostname = (): string => kernelIdentity().hostname.replace(/\..*/, "");

const SPECIFIERS: Readonly<Record<string, () => string | undefined>> = {
  "%": () => "%",
  a: () => ARCHITECTURE,
  A: osField("IMAGE_VERSION"),
  b: bootId,
  B: osField("BUILD_ID"),
  H: () => kernelIdentity().hostname,
  l: shortHostname,
  m: machineId,
  M: osField("IMAGE_ID"),
  o: osField("ID"),
  q: () => readEnvFile("/etc/machine-info")?.get("PRETTY_HOSTNAME") || shortHostname(),
  T: () => getEnv("TMPDIR") ?? "/tmp",
  v: () => kernelIdentity().release,
  V: () => getEnv("TMPDIR") ?? "/var/tmp",
  w: osField("VERSION_ID"),
  W: osField("VARIANT_ID"),
};

/** Undefined if a specifier is unknown or has no value here. */
export function expandSpecifiers(text: string): string | undefined {
  const pieces = text.split(/%([%A-Za-z\d])/).map((piece, index) => (index % 2 ? SPECIFIERS[piece]?.() : piece));
  return pieces.includes(undefined) ? undefined : pieces.join("");
}
