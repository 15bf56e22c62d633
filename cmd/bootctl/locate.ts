// The partitions that the options point to.

import { type BootPartitions, findPartition, NotFoundError, type Partition } from "../../core/boot/partitions.ts";
import { log } from "../output/log.ts";
import type { Settings } from "./options.ts";

export function findEsp({ root, espPath }: Settings): Partition {
  return findPartition("esp", { root, path: espPath });
}

/** Undefined if the search finds nothing; a partition that was named but does not fit is still an error. */
export function unlessNotFound<T>(find: () => T, report: (message: string) => void): T | undefined {
  try {
    return find();
  } catch (error) {
    if (!(error instanceof NotFoundError)) throw error;
    report(error.message);
    return undefined;
  }
}

export function findXbootldr({ root, bootPath }: Settings): Partition | undefined {
  return unlessNotFound(() => findPartition("xbootldr", { root, path: bootPath }), log.debug);
}

export function findBoth(settings: Settings): BootPartitions & { esp: Partition } {
  return { esp: findEsp(settings), xbootldr: findXbootldr(settings) };
}
