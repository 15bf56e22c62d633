import { BOOT_ID, MONOTONIC, REALTIME, Stamp } from "../file/entry.ts";

/** The times and the boot of an entry that is to be written. One serves for any number of entries. */
export class NewStamp extends Stamp {
  constructor() {
    super("");
  }

  /** `value` is exact up to 2^53. */
  set(index: number, value: number): void {
    const high = Math.floor(value / 2 ** 32);
    this.words[index] = value - high * 2 ** 32;
    this.words[index + 1] = high;
  }

  setRealtime(microseconds: number): void {
    this.set(REALTIME, microseconds);
  }

  setMonotonic(microseconds: number): void {
    this.set(MONOTONIC, microseconds);
  }

  /** `id` is 32 hex digits. */
  setBootId(id: string): void {
    Buffer.from(this.words.buffer, BOOT_ID * 4, 16).write(id, "hex");
  }
}
