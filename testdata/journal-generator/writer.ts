// Journal files in memory, in every format the reader must know, including those that no current systemd makes.

import { namelessFile } from "../../core/fs/temporary.ts";
import { HEADER, STATES } from "../../core/journal/file/format.ts";
import { Fields } from "../../core/journal/write/fields.ts";
import type { State } from "../../core/journal/write/header.ts";
import { createWriter } from "../../core/journal/write/open.ts";
import { Sequence } from "../../core/journal/write/sequence.ts";
import { COMPRESSION_THRESHOLD } from "../../core/journal/write/settings.ts";
import { NewStamp } from "../../core/journal/write/stamp.ts";
import type { JournalWriter as Writer } from "../../core/journal/write/writer.ts";
import { readAt } from "../../native/libc/mod.ts";

export interface LogEntry {
  seqnum: number;
  realtime: number;
  monotonic: number;
  bootId: string;
  /** "NAME=value", with bytes spelled as in native/bytes.ts. _BOOT_ID is added. */
  fields: string[];
}

export interface FileOptions {
  fileId: string;
  machineId: string;
  seqnumId: string;
  compact?: boolean;
  keyedHash?: boolean;
  zstd?: boolean;
  headerSize?: number;
  state?: State;
  buckets?: number;
}

const fields = new Fields();
const stamp = new NewStamp();

function close(writer: Writer): void {
  writer[Symbol.dispose]();
  writer.file.close();
}

const forgotten = new FinalizationRegistry(close);

export class JournalWriter implements Disposable {
  readonly #writer: Writer;
  readonly #state: State;

  constructor(options: FileOptions) {
    const { compact = true, keyedHash = true, zstd = true, buckets = 2047, state = "archived" } = options;
    this.#state = state;
    this.#writer = createWriter(namelessFile("a test journal"), {
      ...options,
      format: { compact, keyedHash, compression: zstd ? "zstd" : undefined, threshold: COMPRESSION_THRESHOLD },
      sequence: new Sequence(options.seqnumId),
      dataBuckets: buckets,
    });
    forgotten.register(this, this.#writer);
  }

  /** Returns the offset of the ENTRY object. */
  append(entry: LogEntry): number {
    fields.clear();
    for (const field of [`_BOOT_ID=${entry.bootId}`, ...entry.fields]) fields.addText(field);
    stamp.setRealtime(entry.realtime);
    stamp.setMonotonic(entry.monotonic);
    stamp.setBootId(entry.bootId);
    this.#writer.parts.sequence.last = entry.seqnum - 1;
    this.#writer.append(stamp, [fields]);
    return this.#writer.latestOffset;
  }

  /** The file as it is now. */
  contents(): Buffer {
    this.#writer.flush();
    const bytes = Buffer.alloc(this.#writer.parts.tail.end);
    readAt(this.#writer.file, bytes, 0);
    bytes[HEADER.state] = STATES.indexOf(this.#state);
    return bytes;
  }

  [Symbol.dispose](): void {
    close(this.#writer);
  }
}

export function journalBytes(entries: Iterable<LogEntry>, options: FileOptions): Buffer {
  using writer = new JournalWriter(options);
  for (const entry of entries) writer.append(entry);
  return writer.contents();
}
