// Requests to journald, and vacuuming.

import { askJournald, isFlushed, isOnOwnMount, type Request } from "../../../core/journal/service.ts";
import { listJournals, PERSISTENT_DIRECTORY } from "../../../core/journal/sources/directories.ts";
import { vacuumDirectory } from "../../../core/journal/vacuum.ts";
import { formatBytes } from "../../../core/text/size.ts";
import { CLOCK_REALTIME } from "../../../native/libc/abi.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import { UsageError } from "../../shared/exit.ts";
import { log } from "../../shared/output/log.ts";
import type { Settings } from "../settings.ts";
import { directoryChoice } from "../sources.ts";

function ask(request: Request, { machine, namespace, image }: Settings): number {
  if (image !== undefined) throw new UsageError("Cannot send requests to an image: no journald runs in it");
  if (machine !== undefined)
    throw new UsageError("Cannot send requests to a container's journald: leave out --machine");
  if (namespace !== undefined && request.endsWith("Var"))
    throw new UsageError("Cannot move a namespace between /run and /var: leave out --namespace");
  if (request !== "FlushToVar" || !isFlushed()) askJournald(request, namespace?.replace(/^\+|^\*$/, "") || undefined);
  return 0;
}

export const sync = (settings: Settings): number => ask("Synchronize", settings);
export const rotate = (settings: Settings): number => ask("Rotate", settings);
export const flush = (settings: Settings): number => ask("FlushToVar", settings);
export const relinquish = (settings: Settings): number => ask("RelinquishVar", settings);
export const smartRelinquish = (settings: Settings): number =>
  isOnOwnMount(PERSISTENT_DIRECTORY) ? relinquish(settings) : 0;

export function vacuum(settings: Settings): number {
  const { bytes, files, age } = settings.vacuum;
  if (settings.files.length > 0)
    throw new UsageError("Cannot vacuum the files named by --file: name their directory with --directory");
  const limits = { bytes, files, before: age === 0 ? 0 : Math.max(1, clockMicroseconds(CLOCK_REALTIME) - age) };
  const { directories, problems } = listJournals(directoryChoice(settings));
  const report = settings.quiet ? log.debug : log.info;
  for (const directory of directories) {
    let freed = 0;
    for (const { name, bytes: size, problem } of vacuumDirectory(directory, limits)) {
      if (problem === undefined) report(`Removed ${directory}/${name} (${formatBytes(size)})`);
      else problems.push(problem);
      freed += problem === undefined ? size : 0;
    }
    report(`Freed ${formatBytes(freed)} in ${directory}`);
  }
  for (const problem of problems) log.error(problem.message);
  return problems.length === 0 ? 0 : 1;
}

export const rotateAndVacuum = (settings: Settings): number => rotate(settings) || vacuum(settings);
