import { absolutePath, parentPath } from "../../core/fs/path.ts";
import { readRemoteConfig } from "../../core/journal/import/config.ts";
import type { ExportParser } from "../../core/journal/import/parser.ts";
import type { Fields } from "../../core/journal/write/fields.ts";
import { spaceLimits, trimDirectory } from "../../core/journal/write/limits.ts";
import { RotatingJournal, type Rotation } from "../../core/journal/write/rotating.ts";
import { Sequence } from "../../core/journal/write/sequence.ts";
import { formatFromEnvironment } from "../../core/journal/write/settings.ts";
import { isOutOfSpace } from "../../core/journal/write/tail.ts";
import { machineId } from "../../core/system/identity.ts";
import { NULL_ID128 } from "../../core/text/id128.ts";
import { ENOENT, ENOTDIR } from "../../native/libc/abi.ts";
import { getEnv, ignoring, stat } from "../../native/libc/mod.ts";
import { catchStopSignals, stopSignal, waitForInput } from "../../native/libc/processes/wait.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { Progress } from "../shared/output/progress.ts";
import type { Settings } from "./options.ts";
import { openSource, type Source, startGetter } from "./source.ts";

const SMALL_INPUT = 256 * 1024;
/** More than a daemon would keep mapped: an import then has fewer page faults. */
const RELEASE_BYTES = 32 * 1024 * 1024;

function outputPath(operands: readonly string[], { output, getter, splitMode }: Settings): string {
  if (getEnv("LISTEN_PID") === String(process.pid) && Number(getEnv("LISTEN_FDS")) > 0)
    throw new UsageError("Listening on the sockets of LISTEN_FDS is not supported by sdbox");
  if (operands.length === 0 && getter === undefined)
    throw new UsageError("Cannot import anything: name a file, - for standard input, or a --getter");
  if (output === undefined) throw new UsageError("Cannot import anything: name the journal file with --output");
  if (splitMode === "host") throw new UsageError("Cannot use --split-mode=host: files and getters have no host");
  if (ignoring([ENOENT, ENOTDIR], () => stat(output))?.type === "directory")
    throw new UsageError(`Cannot use '${output}' for --output: it is a directory; name a file in it`);
  if (!output.endsWith(".journal"))
    throw new UsageError(`Cannot use '${output}' for --output: expected a name that ends in .journal`);
  return absolutePath(output);
}

function openOutput(path: string, { compress, isSealingOff = false }: Settings): RotatingJournal {
  const { limits, faults } = readRemoteConfig({ isSealingOff });
  for (const fault of faults) log.warn(fault);
  const directory = parentPath(path);
  // Old files go only for a limit that somebody has set: the directory may hold anything.
  const { maxUse, keepFree = 0, maxFiles = 0 } = limits;
  const defaults = spaceLimits(limits, directory);
  const bounds = { ...defaults, maxUse: maxUse ? defaults.maxUse : Number.POSITIVE_INFINITY, keepFree, maxFiles };

  function onRotate({ path: archived, reason, isSetAside }: Rotation): void {
    (isSetAside ? log.warn : log.info)(
      `Starting ${path} anew, as ${reason}${archived ? `; it is now ${archived}` : ""}`,
    );
    if (!maxUse && !keepFree && !maxFiles) return;
    for (const { name, problem } of trimDirectory(directory, bounds))
      (problem === undefined ? log.info : log.warn)(problem?.message ?? `Removed ${directory}/${name}`);
  }

  return new RotatingJournal(path, {
    machineId: machineId() ?? NULL_ID128,
    sequence: new Sequence(),
    maxFileSize: defaults.maxFileSize,
    format: formatFromEnvironment({ compress }),
    releaseBytes: RELEASE_BYTES,
    onRotate,
  });
}

/** Files are read one after the other, and pipes as they deliver. Returns the number of entries. */
function transfer(sources: readonly Source[], journal: RotatingJournal): number {
  const groups: Fields[] = [];
  let count = 0;
  let isOrdered = true;
  function store({ stamp, fields, entryOffset }: ExportParser, { file }: Source): void {
    if (isOrdered && journal.turnsMonotonicBack(stamp)) {
      isOrdered = false;
      log.warn(`${file.path}: the monotonic clock goes back at byte ${entryOffset}, so the journal will fail --verify`);
    }
    try {
      groups[0] = fields;
      journal.append(stamp, groups);
    } catch (error) {
      if (isOutOfSpace(error)) error.message += `; ${file.path} is imported up to byte ${entryOffset}`;
      throw error;
    }
    count++;
  }

  const total = sources.reduce((sum, { size = Number.NaN }) => sum + size, 0);
  // The JIT is held back for the sake of short runs, which would cost this one its first few thousand entries.
  if (!(total < SMALL_INPUT)) Bun.unsafe.setJITPolicy(1);
  using progress = new Progress(`Writing ${journal.path}`);
  for (
    let open = sources;
    open.length > 0 && stopSignal() === undefined;
    open = open.filter(({ hasEnded }) => !hasEnded)
  ) {
    const files = open.map(({ file }) => file);
    let ready = waitForInput(files, { timeoutMs: 0 });
    if (ready.length === 0) {
      journal.flush();
      ready = waitForInput(files);
    }
    const firstFile = open.find(({ size }) => size !== undefined);
    for (const source of open)
      if (ready.includes(source.file) && (source.size === undefined || source === firstFile)) source.advance(store);
    // The end of a pipe is not known.
    if (!(total > 0)) progress.label = `Wrote ${count} entries to ${journal.path}`;
    progress.update(total > 0 ? sources.reduce((sum, { bytesRead }) => sum + bytesRead, 0) / total : undefined);
  }
  return count;
}

export function receive(operands: readonly string[], settings: Settings): number {
  const path = outputPath(operands, settings);
  using stack = new DisposableStack();
  const sources = operands.map((operand) => stack.use(openSource(operand)));
  if (settings.getter !== undefined) sources.unshift(stack.use(startGetter(settings.getter)));
  catchStopSignals();
  const journal = stack.use(openOutput(path, settings));
  const count = transfer(sources, journal);
  journal.close();
  // A signal is how a pipe that never ends is stopped; a file that is left half read is a loss.
  const unread = sources.filter(({ hasEnded, size }) => !hasEnded && size !== undefined);
  for (const { file } of unread) log.error(`Stopped by a signal before the end of ${file.path}`);
  log.info(`Wrote ${count} ${count === 1 ? "entry" : "entries"}`);
  return Number(unread.length > 0 || sources.some(({ hasFailed }) => hasFailed));
}
