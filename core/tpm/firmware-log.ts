// The firmware's event log, after the "TCG PC Client Platform Firmware Profile", section "Event Logging".

import { Failure } from "../../native/failure.ts";
import { decodeUtf16 } from "../efi/encoding.ts";
import { type Bank, bankOfAlgorithm, DIGEST_SIZES } from "./banks.ts";
import type { LoggedEvent } from "./event.ts";
import { PCR_COUNT } from "./pcrs.ts";

const EV_NO_ACTION = 3;
const EV_IPL = 13;
const SPEC_ID_SIGNATURE = "Spec ID Event03\0";
/** After the signature come the platform class and four bytes of versions. */
const SPEC_ID_ALGORITHMS_AT = 24;

/** Digest sizes by algorithm ID. */
type Algorithms = ReadonlyMap<number, number>;

class Malformed extends Error {}

class Cursor {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  take(length: number): Buffer {
    if (length > this.bytes.length - this.at) throw new Malformed("is cut short");
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  u16 = (): number => this.take(2).readUInt16LE();
  u32 = (): number => this.take(4).readUInt32LE();
}

function readAlgorithms(specId: Buffer): Algorithms {
  const cursor = new Cursor(specId);
  cursor.take(SPEC_ID_ALGORITHMS_AT);
  const algorithms = new Map<number, number>();
  for (let count = cursor.u32(); count > 0; count--) {
    const [id, size] = [cursor.u16(), cursor.u16()];
    const bank = bankOfAlgorithm(id);
    if (bank !== undefined && size !== DIGEST_SIZES[bank]) throw new Malformed(`gives ${bank} digests ${size} bytes`);
    algorithms.set(id, size);
  }
  return algorithms;
}

/** Until a Spec ID event has named the algorithms, an event has one SHA-1 digest. */
function readDigests(cursor: Cursor, algorithms: Algorithms | undefined): Map<Bank, Buffer> {
  if (algorithms === undefined) return new Map([["sha1", cursor.take(DIGEST_SIZES.sha1)]]);
  const digests = new Map<Bank, Buffer>();
  for (let count = cursor.u32(); count > 0; count--) {
    const id = cursor.u16();
    const size = algorithms.get(id);
    if (size === undefined) throw new Malformed(`uses algorithm 0x${id.toString(16)}, which the header lacks`);
    const [bank, digest] = [bankOfAlgorithm(id), cursor.take(size)];
    if (bank !== undefined) digests.set(bank, digest);
  }
  return digests;
}

/** Where the filling starts in a log that was saved with the unused rest of its memory. */
function endOfEvents(bytes: Buffer): number {
  const last = bytes.at(-1);
  return last === 0 || last === 0xff ? bytes.findLastIndex((byte) => byte !== last) + 1 : bytes.length;
}

/** The events that extended a PCR. Only those of boot loaders have a description. `name` is for messages. */
export function parseFirmwareLog(bytes: Buffer, name: string): LoggedEvent[] {
  const end = endOfEvents(bytes);
  if (end === 0) throw new Failure(`Cannot read ${name} as an event log: it is empty`);
  const cursor = new Cursor(bytes);
  const events: LoggedEvent[] = [];
  let algorithms: Algorithms | undefined;
  while (cursor.at < end) {
    const start = cursor.at;
    try {
      const [pcr, type] = [cursor.u32(), cursor.u32()];
      if (type !== EV_NO_ACTION && pcr >= PCR_COUNT) throw new Malformed("is for no PCR that exists");
      const digests = readDigests(cursor, algorithms);
      const data = cursor.take(cursor.u32());
      if (type !== EV_NO_ACTION) events.push({ pcr, digests, description: type === EV_IPL ? decodeUtf16(data) : "" });
      else if (start === 0 && data.toString("latin1", 0, 16) === SPEC_ID_SIGNATURE) algorithms = readAlgorithms(data);
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      throw new Failure(`Cannot read ${name} as an event log: the event at byte ${start} ${error.message}`);
    }
  }
  return events;
}
