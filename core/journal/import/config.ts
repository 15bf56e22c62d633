// journal-remote.conf(5), as far as it concerns files and pipes.

import { Failure } from "../../../native/failure.ts";
import { readDaemonConfig } from "../../daemon/config.ts";
import { parseBoolean } from "../../text/boolean.ts";
import { parseInteger } from "../../text/integer.ts";
import { parseBytes } from "../../text/size.ts";
import type { SpaceLimits } from "../write/limits.ts";

const LIMITS = new Map<string, [keyof SpaceLimits, (text: string) => number | undefined]>([
  ["MaxUse", ["maxUse", parseBytes]],
  ["KeepFree", ["keepFree", parseBytes]],
  ["MaxFileSize", ["maxFileSize", parseBytes]],
  ["MaxFiles", ["maxFiles", parseInteger]],
]);
const FOR_LISTENERS = ["SplitMode", "ServerKeyFile", "ServerCertificateFile", "TrustedCertificateFile"];

export interface RemoteConfig {
  limits: Partial<SpaceLimits>;
  /** Lines that were left out, each with its origin. */
  faults: string[];
}

/** With `isSealingOff`, the command line overrides Seal=. */
export function readRemoteConfig({ isSealingOff }: { isSealingOff: boolean }): RemoteConfig {
  const { sections, faults } = readDaemonConfig("systemd/journal-remote.conf");
  const settings = sections.get("Remote") ?? [];
  const seal = settings.findLast(({ key }) => key === "Seal");
  if (seal !== undefined && !isSealingOff && parseBoolean(seal.value))
    throw new Failure(`${seal.origin}: sealing is not supported by sdbox; pass --seal=no to write without it`);
  const limits: Partial<SpaceLimits> = {};
  for (const { key, value, origin } of settings) {
    const [limit, parse] = LIMITS.get(key) ?? [];
    const number = parse?.(value);
    if (limit === undefined) {
      if (key !== "Seal" && !FOR_LISTENERS.includes(key)) faults.push(`${origin}: there is no setting ${key}=`);
    } else if (number !== undefined) limits[limit] = number;
    else if (value === "") delete limits[limit];
    else faults.push(`${origin}: '${value}' is not a value for ${key}=`);
  }
  return { limits, faults };
}
