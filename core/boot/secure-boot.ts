// Will the firmware, with Secure Boot on, start the boot loader and each entry?

import { Failure } from "../../native/failure.ts";
import { firmwareArchitecture } from "../efi/firmware.ts";
import { currentTrust, refusalOf } from "../efi/trust.ts";
import { FALLBACK_DIRECTORY, installedLoaders, LOADER_DIRECTORY } from "./binaries.ts";
import type { Finding, PlacedEntry } from "./check.ts";
import { architectureOfFile } from "./entries/image.ts";
import { loaderPath } from "./entries/settings-file.ts";
import { fullPath, openFile } from "./files.ts";
import type { Partition } from "./partitions.ts";

const code = "refused-by-secure-boot";

export function checkSignatures(entries: readonly PlacedEntry[], esp: Partition): Finding[] {
  const trust = currentTrust();
  const refusals = new Map<string, string | undefined>();
  function refusal(partition: Partition, path: string): string | undefined {
    return refusals.getOrInsertComputed(fullPath(partition, path), () => {
      try {
        using file = openFile(partition, path);
        return refusalOf(file, trust);
      } catch (error) {
        // Another finding tells of a file that is missing.
        if (error instanceof Failure) return undefined;
        throw error;
      }
    });
  }

  const ofEntries = entries.flatMap((entry): Finding[] => {
    const written = entry.profile?.index ? undefined : (entry.uki ?? entry.linux ?? entry.efi);
    const path = written && loaderPath(written.slice(1));
    const reason = path && refusal(entry.partition, path);
    if (!path || !reason) return [];
    const message = `Secure Boot will refuse ${path === entry.path ? "it" : fullPath(entry.partition, path)}: ${reason}`;
    return [
      {
        severity: entry.triesLeft === 0 ? "warning" : "error",
        code,
        path: fullPath(entry.partition, entry.path),
        entry: entry.id,
        message,
      },
    ];
  });
  const loaders = [LOADER_DIRECTORY, FALLBACK_DIRECTORY]
    .flatMap((directory) => installedLoaders(esp, directory))
    .filter(({ path }) => architectureOfFile(esp, path) === firmwareArchitecture())
    .map(({ path }) => ({ path, reason: refusal(esp, path) }));
  const ofLoaders = loaders.flatMap(({ path, reason }): Finding[] => {
    // The fallback is started only if the firmware's own entry fails.
    const isSpare = path.startsWith(FALLBACK_DIRECTORY) && loaders.some((other) => other.reason === undefined);
    const message = `Secure Boot will refuse this boot loader: ${reason}`;
    return reason === undefined
      ? []
      : [{ severity: isSpare ? "warning" : "error", code, path: fullPath(esp, path), message }];
  });
  return [...ofLoaders, ...ofEntries];
}
