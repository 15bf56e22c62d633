// The partitions that the options point to.

import {
  type BootPartitions,
  findPartition,
  NotFoundError,
  type Partition,
  trustedPartition,
} from "../../core/boot/partitions.ts";
import { log } from "../shared/output/log.ts";
import type { Settings } from "./options.ts";

/** In an image, the partition table has already said which partition is which. */
function find(role: Partition["role"], { root, imageMounts }: Settings, path: string | undefined): Partition {
  const mounted = path === undefined ? imageMounts?.[role] : undefined;
  return mounted === undefined ? findPartition(role, { root, path }) : trustedPartition(role, { root, path: mounted });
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
