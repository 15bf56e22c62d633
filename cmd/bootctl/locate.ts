// The partitions that the options point to.

import { type BootPartitions, findPartition, NotFoundError, type Partition } from "../../core/boot/partitions.ts";
import { log } from "../shared/output/log.ts";
import type { Settings } from "./settings.ts";

function find(role: Partition["role"], { root, imageEntries }: Settings, path: string | undefined): Partition {
  return findPartition(role, { root, path, known: imageEntries });
}

export function findEsp(settings: Settings): Partition {
  return find("esp", settings, settings.espPath);
}

/** Undefined if the search finds nothing; a partition that was named but does not fit is still an error. */
export function unlessNotFound<T>(search: () => T, report: (message: string) => void): T | undefined {
  try {
    return search();
  } catch (error) {
    if (!(error instanceof NotFoundError)) throw error;
    report(error.message);
    return undefined;
  }
}

export function findXbootldr(settings: Settings): Partition | undefined {
  return unlessNotFound(() => find("xbootldr", settings, settings.bootPath), log.debug);
}

export function findBoth(settings: Settings): BootPartitions & { esp: Partition } {
  return { esp: findEsp(settings), xbootldr: findXbootldr(settings) };
}
