// The header of the file being written. It is kept in memory and written whole, apart from the state.

import { type Descriptor, sync, writeAll } from "../../../native/libc/mod.ts";
import { BOOT_ID, MONOTONIC, REALTIME, SEQNUM, type Stamp } from "../file/entry.ts";
import { HEADER, STATES } from "../file/format.ts";
import { getNumber, putNumber, viewOf } from "./bytes.ts";
import { NewStamp } from "./stamp.ts";
import type { Table } from "./table.ts";
import type { Tail } from "./tail.ts";

export type HeaderField = keyof typeof HEADER;
export type State = (typeof STATES)[number];

export class WrittenHeader {
  readonly #view: DataView;

  /** `bytes` are at least NEWEST_HEADER long, whatever size they state. */
  constructor(
    readonly file: Descriptor,
    readonly bytes: Buffer,
  ) {
    this.#view = viewOf(bytes);
  }

  stated(field: HeaderField): number {
    return getNumber(this.#view, HEADER[field]);
  }

  put(field: HeaderField, value: number): void {
    putNumber(this.#view, HEADER[field], value);
  }

  get state(): State | undefined {
    return STATES[this.#view.getUint8(HEADER.state)];
  }

  /** It is on the disk when this returns. */
  setState(state: State): void {
    const index = STATES.indexOf(state);
    writeAll(this.file, Uint8Array.of(index), HEADER.state);
    sync(this.file);
    this.#view.setUint8(HEADER.state, index);
  }

  lastStamp(): NewStamp {
    const stamp = new NewStamp();
    stamp.set(SEQNUM, this.stated("tailSeqnum"));
    stamp.setRealtime(this.stated("tailRealtime"));
    stamp.setMonotonic(this.stated("tailMonotonic"));
    stamp.setBootId(this.bytes.toString("hex", HEADER.tailBootId, HEADER.tailBootId + 16));
    return stamp;
  }

  putFirstStamp({ words }: Stamp): void {
    this.#putWords(HEADER.headSeqnum, words, SEQNUM, 2);
    this.#putWords(HEADER.headRealtime, words, REALTIME, 2);
  }

  putLastStamp({ words }: Stamp): void {
    this.#putWords(HEADER.tailSeqnum, words, SEQNUM, 2);
    this.#putWords(HEADER.tailRealtime, words, REALTIME, 2);
    this.#putWords(HEADER.tailMonotonic, words, MONOTONIC, 2);
    this.#putWords(HEADER.tailBootId, words, BOOT_ID, 4);
  }

  putLastArray({ array, used }: { array: number; used: number }): void {
    this.#view.setUint32(HEADER.tailArrayOffset, array, true);
    this.#view.setUint32(HEADER.tailArrayCount, used, true);
  }

  putObjects({ tail, dataTable, fieldTable }: { tail: Tail; dataTable: Table; fieldTable: Table }): void {
    this.put("arenaSize", tail.end - this.stated("headerSize"));
    this.put("tailObjectOffset", tail.lastObject);
    this.put("objectCount", tail.objectCount);
    this.put("dataCount", dataTable.count);
    this.put("fieldCount", fieldTable.count);
    this.put("dataChainDepth", dataTable.depth);
    this.put("fieldChainDepth", fieldTable.depth);
  }

  write(): void {
    writeAll(this.file, this.bytes.subarray(0, this.stated("headerSize")), 0);
  }

  #putWords(at: number, words: Stamp["words"], first: number, count: number): void {
    for (let word = 0; word < count; word++) this.#view.setInt32(at + 4 * word, words[first + word] as number, true);
  }
}
