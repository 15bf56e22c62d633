// Writes chosen entries of any files as one new journal.

import { Failure } from "../../../native/failure.ts";
import { ENOENT } from "../../../native/libc/abi.ts";
import { type Descriptor, ignoring, stat, truncate } from "../../../native/libc/mod.ts";
import { Guardian } from "../../fs/guardian.ts";
import { StagedFile } from "../../fs/staged.ts";
import { NULL_ID128 } from "../../text/id128.ts";
import { formatBytes } from "../../text/size.ts";
import { type Entry, MONOTONIC, SEQNUM } from "../file/entry.ts";
import { redactValue } from "../file/fields/redaction.ts";
import { EntryCopy } from "../write/copy.ts";
import { createWriter } from "../write/open.ts";
import { Sequence } from "../write/sequence.ts";
import { type FileFormat, formatFromEnvironment, largestFile } from "../write/settings.ts";
import { NewStamp } from "../write/stamp.ts";
import { Census } from "./census.ts";
import { Places } from "./places.ts";
import { mendOrder } from "./reorder.ts";

const PROGRESS_STEP = 1024;

export interface SaveOptions {
  /** The entries come newest first. */
  isReversed: boolean;
  /** Told now and then what is being done, and which part of it is done if that is known. */
  onProgress(stage: "Selecting" | "Writing" | "Compressing", fraction: number | undefined): void;
}

export interface Saved {
  count: number;
  /** Entries were moved into the order of their monotonic clock. */
  isReordered: boolean;
  /** False if that clock goes back all the same, which verification takes for damage. */
  isOrdered: boolean;
}

interface Plan extends SaveOptions {
  places: Places;
  census: Census;
  /** The indexes of `places` to write, unless that is all of them from the oldest on. */
  order: Uint32Array | undefined;
  /** Of the sources, if the entries are of one sequence and in its order. They then keep their cursors. */
  seqnumId: string | undefined;
}

function makePlan(entries: { next(): Entry | undefined }, options: SaveOptions): Plan {
  const places = new Places();
  const census = new Census();
  const previous = new NewStamp();
  const direction = options.isReversed ? -1 : 1;
  let isOneSequence = true;
  let goesBack = false;
  for (let entry = entries.next(); entry !== undefined; entry = entries.next()) {
    if (places.count > 0)
      isOneSequence &&= entry.seqnumId === previous.seqnumId && entry.compare(previous, SEQNUM) === direction;
    if (entry.compare(previous, MONOTONIC) === -direction && entry.isSameBoot(previous)) goesBack = true;
    previous.copyFrom(entry);
    places.add(entry);
    census.add(entry);
    if (places.count % PROGRESS_STEP === 0) options.onProgress("Selecting", undefined);
  }
  const order = goesBack ? mendOrder(places, options) : undefined;
  const isKnown = isOneSequence && order === undefined && places.count > 0 && previous.seqnumId !== NULL_ID128;
  return { ...options, places, census, order, seqnumId: isKnown ? previous.seqnumId : undefined };
}

/** That of the sources, if they have one between them and it is not to be hidden. */
function sharedMachineId({ files }: Places): string {
  const [id = NULL_ID128, other] = new Set(files.map(({ header }) => header.id("machineId")));
  return other === undefined && redactValue("_MACHINE_ID", id) === id ? id : NULL_ID128;
}

/** Undefined if the entries do not fit the format. */
function writeEntries(file: Descriptor, plan: Plan, format: FileFormat): Saved | undefined {
  const { places, census, order, seqnumId, isReversed, onProgress } = plan;
  const sequence = new Sequence(seqnumId);
  using writer = createWriter(file, {
    ...census.buckets,
    format,
    sequence,
    isUnseen: true,
    machineId: sharedMachineId(places),
  });
  const copy = new EntryCopy({ redacts: true });
  const stamp = new NewStamp();
  let isOrdered = true;
  for (let index = 0; index < places.count; index++) {
    const entry = places.entryAt(order?.[index] ?? (isReversed ? places.count - 1 - index : index));
    copy.load(entry);
    if (copy.count === 0) continue;
    stamp.copyFrom(entry);
    if (seqnumId === undefined) stamp.set(SEQNUM, writer.entryCount + 1);
    if (writer.turnsMonotonicBack(stamp)) isOrdered = false;
    // The old hash would let a guess at the hidden text be tested.
    if (!writer.append(stamp, copy.groups, copy.isRedacted ? "seqnum" : "cursor")) return undefined;
    if (index % PROGRESS_STEP === 0) onProgress("Writing", index / places.count);
  }
  writer.finish("archived");
  return { count: writer.entryCount, isReordered: order !== undefined, isOrdered };
}

function writeJournal(file: Descriptor, plan: Plan): Saved {
  const format = formatFromEnvironment();
  const saved = writeEntries(file, plan, format);
  if (saved !== undefined) return saved;
  truncate(file, 0);
  const regular = format.compact ? writeEntries(file, plan, { ...format, compact: false }) : undefined;
  if (regular !== undefined) return regular;
  const limit = formatBytes(largestFile({ compact: false }));
  throw new Failure(`Cannot write ${file.path}: it would be larger than the limit, ${limit}`);
}

/** The file appears when it is whole, for its owner alone to read. A name that ends in ".zst" has it compressed. */
export async function saveEntries(
  path: string,
  { entries, ...options }: SaveOptions & { entries: { next(): Entry | undefined } },
): Promise<Saved> {
  if (ignoring([ENOENT], () => stat(path, { follow: false })) !== undefined)
    throw new Failure(`Cannot save to ${path}: it exists already`);
  using guardian = new Guardian();
  using plain = new StagedFile(path, guardian);
  const saved = writeJournal(plain.file, makePlan(entries, options));
  using packed = path.endsWith(".zst") ? new StagedFile(path, guardian) : undefined;
  if (packed !== undefined) {
    const { compressFile } = await import("./compress.ts");
    await compressFile(plain.file, { to: packed.file, onProgress: (done) => options.onProgress("Compressing", done) });
  }
  (packed ?? plain).publish();
  return saved;
}
