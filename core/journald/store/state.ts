// The small files in the daemon's directory in /run. They have 257's form, so either daemon can follow the other.

import { CLOCK_MONOTONIC, ENOENT, F_OK, O_CREAT, O_NOFOLLOW, O_WRONLY } from "../../../native/libc/abi.ts";
import { canAccess, ignoring, open, unlink, writeAll } from "../../../native/libc/mod.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import { readFile } from "../../fs/read.ts";
import { writeFileAtomically } from "../../fs/write.ts";
import { Sequence } from "../../journal/write/sequence.ts";
import { NULL_ID128 } from "../../text/id128.ts";
import { type Log, orWarn } from "../notes.ts";

function littleEndian(value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes;
}

/** The daemon can do without any of them, so a failure is only a warning. */
export class State {
  constructor(
    readonly directory: string,
    readonly log: Log,
  ) {}

  get isFlushed(): boolean {
    return canAccess(`${this.directory}/flushed`, F_OK);
  }

  set isFlushed(isSet: boolean) {
    if (isSet) this.#write("flushed", Buffer.alloc(0));
    else orWarn(this.log, () => ignoring([ENOENT], () => unlink(`${this.directory}/flushed`)));
  }

  /** Those who ask by a signal wait for this file to change. */
  markDone(name: "synced" | "rotated"): void {
    const time = `${clockMicroseconds(CLOCK_MONOTONIC)}\n`;
    orWarn(this.log, () => writeFileAtomically(`${this.directory}/${name}`, time));
  }

  loadSequence(): Sequence {
    const bytes = this.#read("seqnum", 24);
    const id = bytes.toString("hex", 0, 16);
    const last = Number(bytes.readBigUInt64LE(16));
    return id === NULL_ID128 || !Number.isSafeInteger(2 * last) ? new Sequence() : new Sequence(id, last);
  }

  saveSequence(id: string, last: number): void {
    this.#write("seqnum", Buffer.concat([Buffer.from(id, "hex"), littleEndian(last)]));
  }

  /** The number of the next record of /dev/kmsg; 0 if none has been read since the machine started. */
  get kernelSequence(): number {
    return Number(this.#read("kernel-seqnum", 8).readBigUInt64LE());
  }

  set kernelSequence(next: number) {
    this.#write("kernel-seqnum", littleEndian(next));
  }

  #read(name: string, size: number): Buffer {
    const bytes = orWarn(this.log, () => ignoring([ENOENT], () => readFile(`${this.directory}/${name}`)));
    return bytes?.length === size ? bytes : Buffer.alloc(size);
  }

  /** In place, which a full /run allows; so short a write is not torn. */
  #write(name: string, bytes: Buffer): void {
    orWarn(this.log, () => {
      using file = open(`${this.directory}/${name}`, O_WRONLY | O_CREAT | O_NOFOLLOW, { mode: 0o644 });
      writeAll(file, bytes, 0);
    });
  }
}
