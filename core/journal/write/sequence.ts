import { randomBytes } from "../../../native/libc/mod.ts";

/** Shaped as a version 4 UUID, like every ID that systemd makes. */
export function randomId(): string {
  const bytes = randomBytes(16);
  bytes[6] = ((bytes[6] as number) & 0x0f) | 0x40;
  bytes[8] = ((bytes[8] as number) & 0x3f) | 0x80;
  return bytes.toString("hex");
}

/** The numbering that the files of one daemon share. Without an ID, it takes that of the first file that it meets. */
export class Sequence {
  #id: string | undefined;
  #latestFile: { flush(): void } | undefined;

  constructor(
    id?: string,
    public last = 0,
  ) {
    this.#id = id;
  }

  get id(): string {
    this.#id ??= randomId();
    return this.#id;
  }

  /** Goes on from a file's last entry. False if the file is numbered by another sequence. */
  join(id: string, last: number): boolean {
    this.#id ??= id;
    if (this.#id === id) this.last = Math.max(this.last, last);
    return this.#id === id;
  }

  /** Before `file` gets an entry. A follower that saw it before an earlier one of another file would skip that one. */
  turnTo(file: { flush(): void }): void {
    const previous = this.#latestFile;
    if (previous === file) return;
    this.#latestFile = file;
    previous?.flush();
  }
}
