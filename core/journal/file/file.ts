// One journal file, and checked access to its objects. Every offset read from a file comes through here.

import { Failure } from "../../../native/failure.ts";
import { jenkinsHash, sipHasher } from "../../crypto/table-hashes.ts";
import { formatBytes } from "../../text/size.ts";
import { Blocks, joinHalves, pool, poolNumber, poolView, poolWords } from "./blocks.ts";
import { FIELD_SIZE_LIMIT, unpack } from "./compression.ts";
import { Damage } from "./damage.ts";
import * as format from "./format.ts";
import { Header } from "./header.ts";
import type { JournalSource } from "./source.ts";

/** Offsets are kept in 32 bits, in units of 8 bytes. journald stops at 4 GiB. */
export const FILE_SIZE_LIMIT = 32 * 1024 ** 3;

/** A run of bytes that someone else owns. */
export class Span {
  bytes: Buffer = pool;
  view: DataView = poolView;
  start = 0;
  end = 0;

  static of(bytes: Buffer): Span {
    return new Span().cover(bytes);
  }

  cover(bytes: Buffer): this {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.start = 0;
    this.end = bytes.length;
    return this;
  }

  contents(): Buffer {
    return this.bytes.subarray(this.start, this.end);
  }
}

const span = new Span();
let filesOpened = 0;

const hasherFor = (header: Header): typeof jenkinsHash =>
  header.uses("keyedHash") ? sipHasher(header.bytes.subarray(format.HEADER.fileId)) : jenkinsHash;

export class JournalFile implements Disposable {
  /** Tells this file from all others opened by the process; earlier files have lower numbers. */
  readonly serial = ++filesOpened;
  header: Header;
  readonly blocks: Blocks;
  readonly isCompact: boolean;
  /** Where the payload of a DATA object starts. */
  readonly dataPayload: number;
  /** The size of the object last located. */
  objectSize = 0;
  /** Hashes a payload as this file's tables do. */
  hash: typeof jenkinsHash;
  /** The first damage that reading met. */
  damage: Damage | undefined;
  /** How many entries were shown without some of their fields. */
  incompleteEntries = 0;

  constructor(
    readonly source: JournalSource,
    standIn?: Header,
  ) {
    if (source.status.size >= FILE_SIZE_LIMIT) {
      throw new Failure(`Cannot read ${source.path}: it is larger than the limit, ${formatBytes(FILE_SIZE_LIMIT)}`);
    }
    this.header = standIn ?? this.#readHeader();
    this.blocks = new Blocks(source);
    this.isCompact = this.header.uses("compact");
    this.dataPayload = this.isCompact ? format.COMPACT_DATA_PAYLOAD : format.DATA_PAYLOAD;
    this.hash = hasherFor(this.header);
  }

  get path(): string {
    return this.source.path;
  }

  /** Takes in what a writer has added. Returns whether anything changed. */
  refresh(): boolean {
    if (this.header.isStandIn && this.source.startsBlank()) return false;
    const header = this.#readHeader();
    if (header.uses("compact") !== this.isCompact)
      throw new Failure(`Cannot go on reading ${this.path}: its format has changed`);
    if (this.header.isStandIn) {
      // The header was not lost, only not yet written.
      this.hash = hasherFor(header);
      this.damage = undefined;
    }
    const hasChanged = !header.bytes.equals(this.header.bytes);
    this.header = header;
    this.blocks.forget();
    return hasChanged;
  }

  [Symbol.dispose](): void {
    this.blocks.release();
    this.source.close();
  }

  damaged(offset: number, reason: string): Damage {
    return new Damage(this.path, offset, reason);
  }

  /**
   * Checks that an object of `type` and at least `smallest` bytes is at `offset`, sets `objectSize`, and returns
   * its position in the pool.
   */
  object(offset: number, type: number, smallest: number): number {
    const at = this.tryObject(offset, type, smallest);
    return at >= 0 ? at : this.#objectAfterRereading(offset, type, smallest);
  }

  /** As `object`, but returns -1 where that would throw. */
  tryObject(offset: number, type: number, smallest: number): number {
    const { blocks } = this;
    if (offset < this.header.size || offset + smallest > blocks.size || (offset & 7) !== 0) return -1;
    const at = blocks.position(offset);
    const size = poolNumber(at + format.OBJECT_SIZE);
    this.objectSize = size;
    return pool[at] === type && size >= smallest && offset + size <= blocks.size ? at : -1;
  }

  /** The offset stored at `offset` in a compact (32-bit) or regular list; 0 beyond the end of the file. */
  listItem(offset: number): number {
    if (offset >= this.blocks.size) return 0;
    const at = this.blocks.position(offset);
    return this.isCompact ? joinHalves(poolWords[at >> 2] as number, 0) : poolNumber(at);
  }

  /** The 64-bit number at `offset`; 0 beyond the end of the file. */
  numberAt(offset: number): number {
    return offset < this.blocks.size ? poolNumber(this.blocks.position(offset)) : 0;
  }

  /** Bytes inside an object that was located. The span is valid until the next read from any file. */
  span(offset: number, length: number): Span {
    const { blocks } = this;
    if (blocks.isContiguous(offset, length)) {
      span.bytes = pool;
      span.view = poolView;
      span.start = blocks.position(offset);
      span.end = (span.start + length) | 0;
    } else {
      if (length > FIELD_SIZE_LIMIT) throw this.tooLarge(offset);
      blocks.read(span.cover(Buffer.allocUnsafe(length)).bytes, offset);
    }
    if (offset + length > blocks.size) throw this.damaged(blocks.size, "the file shrank while it was read");
    return span;
  }

  /** Locates the DATA object at `offset`. */
  data(offset: number): number {
    return this.object(offset, format.DATA, this.dataPayload + 1);
  }

  /** The unpacked "NAME=value" of the DATA object at `offset`. */
  payload(offset: number): Span {
    return this.payloadOf(offset, this.data(offset));
  }

  /** The same for the DATA object that was located last, and is at `at` in the pool. */
  payloadOf(offset: number, at: number): Span {
    const method = (pool[at + format.OBJECT_FLAGS] as number) & format.COMPRESSION_MASK;
    const stored = this.span(offset + this.dataPayload, this.objectSize - this.dataPayload);
    return method === 0 ? stored : this.#unpacked(offset, method, stored);
  }

  #unpacked(offset: number, method: number, stored: Span): Span {
    const unpacked = unpack(method, stored.contents());
    if (unpacked === "too large") throw this.tooLarge(offset);
    if (unpacked === "malformed") throw this.damaged(offset, "a compressed field cannot be unpacked");
    return span.cover(unpacked);
  }

  tooLarge(offset: number): Damage {
    return this.damaged(offset, `an entry is larger than the limit, ${formatBytes(FIELD_SIZE_LIMIT)}`);
  }

  /** A link may be newer than the block it leads to, if journald wrote in between. */
  #objectAfterRereading(offset: number, type: number, smallest: number): number {
    if (this.header.state === "online" && this.damage === undefined) this.blocks.forget();
    const at = this.tryObject(offset, type, smallest);
    if (at >= 0) return at;
    const wanted = `${format.OBJECT_NAMES[type]} object`;
    if (offset >= this.blocks.size)
      throw this.damaged(this.blocks.size, `the file ends before the ${wanted} at ${offset}`);
    throw this.damaged(offset, `there is no whole ${wanted} here`);
  }

  #readHeader(): Header {
    const bytes = Buffer.allocUnsafe(format.NEWEST_HEADER);
    return new Header(bytes.subarray(0, this.source.read(bytes, 0)), this.path);
  }
}
