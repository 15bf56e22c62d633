// Will each entry unlock the volumes of the running system with the TPM?

import { Failure } from "../../native/failure.ts";
import type { Descriptor } from "../../native/libc/mod.ts";
import { rootUnlockRisks } from "../luks/prediction/root.ts";
import { machineId } from "../system/identity.ts";
import type { Finding, PlacedEntry } from "./check.ts";
import { inspectKernel } from "./entries/image.ts";
import { loaderPath } from "./entries/settings-file.ts";
import { fullPath, openFile } from "./files.ts";

interface Kernel {
  entry: PlacedEntry;
  /** Undefined for a kernel that is no UKI. */
  uki: string | undefined;
}

/** Leaves out what is no kernel, such as a memory test, and files that other findings already call missing. */
function kernelOf(entry: PlacedEntry): Kernel[] {
  const written = entry.uki ?? entry.linux ?? entry.efi;
  if (written === undefined) return [];
  const path = loaderPath(written.slice(1));
  try {
    using file = openFile(entry.partition, path);
    if (inspectKernel(file).type === "uki") return [{ entry, uki: path }];
    return entry.linux === undefined ? [] : [{ entry, uki: undefined }];
  } catch (error) {
    if (error instanceof Failure) return [];
    throw error;
  }
}

const profileOf = ({ profile, ukiProfile }: PlacedEntry): number => ukiProfile ?? profile?.index ?? 0;

/** An entry that is out of tries, or a profile such as a factory reset, may well be meant to ask for a passphrase. */
const isMeantToUnlock = (entry: PlacedEntry): boolean => entry.triesLeft !== 0 && !entry.profile?.index;

export async function checkUnlocking(entries: readonly PlacedEntry[], esp: string): Promise<Finding[]> {
  const own = machineId();
  const kernels = entries.filter((entry) => own === undefined || (entry.machineId ?? own) === own).flatMap(kernelOf);
  // The profiles of one file are separate entries, and all plain kernels are alike.
  const groups = [...Map.groupBy(kernels, ({ entry, uki }) => uki && fullPath(entry.partition, uki)).values()];
  const sources = groups.map(
    ([first]) =>
      (): Descriptor | undefined =>
        first?.uki === undefined ? undefined : openFile(first.entry.partition, first.uki),
  );
  return (await rootUnlockRisks(sources)).flatMap(({ image, profile, outcome, message }): Finding[] => {
    const code = outcome === "fails" ? "will-not-unlock" : "may-not-unlock";
    if (image === undefined) return [{ severity: "warning", code, path: esp, message: `its entries ${message}` }];
    return (groups[image] ?? [])
      .filter(({ entry, uki }) => uki === undefined || profile === undefined || profileOf(entry) === profile)
      .map(({ entry }) => ({
        severity: outcome === "fails" && isMeantToUnlock(entry) ? "error" : "warning",
        code,
        path: fullPath(entry.partition, entry.path),
        entry: entry.id,
        message: `${entry.profile?.index ? `profile ${entry.profile.index}` : "it"} ${message}`,
      }));
  });
}
