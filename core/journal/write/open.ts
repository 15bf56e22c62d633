// Makes a writer for a new file, or for one that was closed cleanly.

import { type Descriptor, duplicate, writeAll } from "../../../native/libc/mod.ts";
import { digest } from "../../crypto/table-hashes.ts";
import { randomId } from "../../system/derived-id.ts";
import { pool, poolNumber, poolView } from "../file/blocks.ts";
import { JournalFile } from "../file/file.ts";
import * as format from "../file/format.ts";
import type { Header } from "../file/header.ts";
import { JournalSource } from "../file/source.ts";
import { HashTable } from "../file/tables.ts";
import { putNumber, viewOf } from "./bytes.ts";
import type { Sequence } from "./sequence.ts";
import { COMPRESSION_THRESHOLD, type FileFormat, largestFile } from "./settings.ts";
import { Table } from "./table.ts";
import { Tail } from "./tail.ts";
import { JournalWriter, type WriterParts } from "./writer.ts";

const { HEADER, BUCKET_SIZE, OBJECT_HEADER, INCOMPATIBLE } = format;

/** journald's number, with room for 250 names. */
export const FIELD_BUCKETS = 333;

export interface NewFile extends Pick<WriterParts, "releaseBytes"> {
  format: FileFormat;
  machineId: string;
  sequence: Sequence;
  dataBuckets: number;
  fieldBuckets?: number;
  /** As large as the format allows by default. */
  maxSize?: number;
  /** Nobody reads the file before it is finished, which makes writing it cheaper. */
  isUnseen?: boolean;
  /** Random by default. It is the key of the hashes. */
  fileId?: string;
  /** For a file as another version of systemd would make it. */
  headerSize?: number;
}

/** `file` is empty, and open for reading and writing. It stays the caller's. */
export function createWriter(file: Descriptor, options: NewFile): JournalWriter {
  const { headerSize = format.NEWEST_HEADER, fieldBuckets = FIELD_BUCKETS, isUnseen = false, sequence } = options;
  const { compact, keyedHash, compression } = options.format;
  const maxSize = Math.min(options.maxSize ?? Number.POSITIVE_INFINITY, largestFile(options.format));
  const fieldTable = new Table(headerSize + OBJECT_HEADER, fieldBuckets);
  const dataTable = new Table(fieldTable.offset + fieldBuckets * BUCKET_SIZE + OBJECT_HEADER, options.dataBuckets);
  const tail = new Tail(file, dataTable.offset + dataTable.buckets * BUCKET_SIZE, 0);
  tail.lastObject = dataTable.offset - OBJECT_HEADER;
  tail.objectCount = 2;

  const header = Buffer.alloc(Math.max(headerSize, format.NEWEST_HEADER));
  header.write(format.SIGNATURE);
  header[HEADER.compatibleFlags] = headerSize >= format.NEWEST_HEADER ? format.COMPATIBLE.tailBootId : 0;
  header[HEADER.incompatibleFlags] =
    (compact ? INCOMPATIBLE.compact : 0) |
    (keyedHash ? INCOMPATIBLE.keyedHash : 0) |
    (compression === undefined ? 0 : INCOMPATIBLE[compression]);
  header[HEADER.state] = format.STATES.indexOf("online");
  header.write(options.fileId ?? randomId(), HEADER.fileId, "hex");
  header.write(options.machineId, HEADER.machineId, "hex");
  header.write(sequence.id, HEADER.seqnumId, "hex");
  const put = (field: keyof typeof HEADER, value: number): void => putNumber(viewOf(header), HEADER[field], value);
  put("headerSize", headerSize);
  put("arenaSize", tail.end - headerSize);
  put("tailObjectOffset", tail.lastObject);
  put("objectCount", tail.objectCount);

  const start = Buffer.alloc(dataTable.offset);
  for (const [kind, type, { offset, buckets }] of [
    ["field", format.FIELD_TABLE, fieldTable],
    ["data", format.DATA_TABLE, dataTable],
  ] as const) {
    put(`${kind}TableOffset`, offset);
    put(`${kind}TableSize`, buckets * BUCKET_SIZE);
    start[offset - OBJECT_HEADER] = type;
    putNumber(viewOf(start), offset - OBJECT_HEADER + format.OBJECT_SIZE, OBJECT_HEADER + buckets * BUCKET_SIZE);
  }
  header.copy(start, 0, 0, headerSize);
  tail.extend(tail.end, maxSize);
  writeAll(file, start, 0);
  return new JournalWriter({
    format: options.format,
    header,
    tail,
    dataTable,
    fieldTable,
    sequence,
    maxSize,
    isUnseen,
    releaseBytes: options.releaseBytes,
  });
}

export function formatOf(header: Header): FileFormat {
  return {
    compact: header.uses("compact"),
    keyedHash: header.uses("keyedHash"),
    compression: (["zstd", "lz4", "xz"] as const).find((method) => header.uses(method)),
    threshold: COMPRESSION_THRESHOLD,
  };
}

/** Goes over the objects, enters the hashed ones in their tables, and returns where the last one ends. */
function loadTables(
  journal: JournalFile,
  { dataTable, fieldTable }: Record<`${"data" | "field"}Table`, Table>,
): number {
  const { header, blocks } = journal;
  const last = header.number("tailObjectOffset");
  let offset = header.size;
  let count = 0;
  for (; offset <= last; count++) {
    if (offset >= blocks.size) throw journal.damaged(offset, "the file ends before its last object");
    const type = pool[blocks.position(offset)] as number;
    const at = journal.object(offset, type, OBJECT_HEADER);
    digest[0] = poolView.getInt32(at + format.HASH, true);
    digest[1] = poolView.getInt32(at + format.HASH + 4, true);
    if (type === format.DATA) dataTable.add(offset);
    else if (type === format.FIELD) fieldTable.add(offset);
    offset += format.aligned(poolNumber(at + format.OBJECT_SIZE));
  }
  const isUnused = offset >= blocks.size || pool[blocks.position(offset)] === 0;
  if (!isUnused || count !== header.number("objectCount") || dataTable.count !== header.number("dataCount"))
    throw journal.damaged(HEADER.objectCount, "the header's counts are not those of the objects");
  return offset;
}

export interface ResumedFile extends Pick<WriterParts, "releaseBytes"> {
  sequence: Sequence;
  maxSize: number;
  /** Where compression starts, if the file has it. */
  threshold: number;
}

/** `file` is open for reading and writing, and has the newest header. Throws a Failure if it is damaged. */
export function resumeWriter(file: Descriptor, options: ResumedFile): JournalWriter {
  const { sequence, maxSize, threshold, releaseBytes } = options;
  using source = new DisposableStack();
  const journal = new JournalFile(
    source.adopt(new JournalSource(duplicate(file), file.path, false), (it) => it.close()),
  );
  source.use(journal);
  const { header, blocks } = journal;
  const fileFormat = { ...formatOf(header), threshold };
  if (blocks.size < header.size + header.number("arenaSize") || blocks.size > largestFile(fileFormat))
    throw journal.damaged(blocks.size, "the file does not have the size that its header states");
  const tables = {
    dataTable: new Table(header.number("dataTableOffset"), new HashTable(journal, format.DATA).buckets),
    fieldTable: new Table(header.number("fieldTableOffset"), new HashTable(journal, format.FIELD).buckets),
  };
  if (tables.dataTable.buckets === 0 || tables.fieldTable.buckets === 0)
    throw journal.damaged(HEADER.dataTableSize, "a hash table is missing");
  const tail = new Tail(file, loadTables(journal, tables), blocks.size);
  tail.lastObject = header.number("tailObjectOffset");
  tail.objectCount = header.number("objectCount");
  const parts = { format: fileFormat, header: Buffer.from(header.bytes), tail, ...tables, sequence, isUnseen: false };
  return new JournalWriter({ ...parts, releaseBytes, maxSize: Math.min(maxSize, largestFile(fileFormat)) });
}
