// The --print-* options: one path each, for scripts.

import { readStage, type Stage } from "../../core/boot/loader-interface.ts";
import { distinctPartitions, gptEntryOf } from "../../core/boot/partitions.ts";
import { NoSingleDeviceError, rootDevice } from "../../core/boot/root-device.ts";
import { isEfiBoot } from "../../core/efi/variables.ts";
import { joinPath } from "../../core/fs/path.ts";
import { Failure } from "../../native/failure.ts";
import { ExitError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { findEsp, findXbootldr, unlessNotFound } from "./locate.ts";
import type { Query, Settings } from "./settings.ts";

const EXIT_NO_SINGLE_DEVICE = 80;

function bootedFile(stage: Stage, settings: Settings): string {
  const cannot = (reason: string): Failure => new Failure(`Cannot name the ${stage.toLowerCase()}'s file: ${reason}`);
  if (!isEfiBoot()) throw cannot("this system was not booted with UEFI");
  const { partitionUuid, path } = readStage(stage);
  if (partitionUuid === undefined || path === undefined) throw cannot("it did not report where it was started from");
  const mounted = { esp: unlessNotFound(() => findEsp(settings), log.debug), xbootldr: findXbootldr(settings) };
  const home = distinctPartitions(mounted).find(
    (partition) => (partition.uuid ?? gptEntryOf(partition)?.uuid) === partitionUuid,
  );
  if (home === undefined) throw cannot(`its partition, ${partitionUuid}, is not mounted as the ESP or XBOOTLDR`);
  return joinPath(home.path, path);
}

const ANSWERS: Record<Query, (settings: Settings) => string> = {
  "esp-path": (settings) => findEsp(settings).path,
  "boot-path": (settings) => (findXbootldr(settings) ?? findEsp(settings)).path,
  "loader-path": (settings) => bootedFile("Loader", settings),
  "stub-path": (settings) => bootedFile("Stub", settings),
  "root-device": ({ queries }) => rootDevice({ whole: queries.length > 1 }),
};

export function answer(settings: Settings): number {
  try {
    printLine(ANSWERS[settings.queries[0] as Query](settings));
    return 0;
  } catch (error) {
    throw error instanceof NoSingleDeviceError ? new ExitError(error.message, EXIT_NO_SINGLE_DEVICE) : error;
  }
}
