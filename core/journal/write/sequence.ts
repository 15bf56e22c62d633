import { randomId } from "../../system/derived-id.ts";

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
