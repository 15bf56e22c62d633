import { Entry } from "../file/entry.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import { withRoom } from "../write/bytes.ts";

/** Entries of several files, remembered in 8 bytes each. */
export class Places {
  /** Pairs: a file's number, and an offset in units of 8 bytes. */
  #pairs = new Int32Array(1024);
  readonly #numbers = new Map<unknown, number>();
  readonly #entries: Entry[] = [];
  readonly files: IndexedFile[] = [];
  count = 0;

  add({ file, offset }: Entry): void {
    let number = this.#numbers.get(file);
    if (number === undefined) {
      number = this.files.push(file as IndexedFile) - 1;
      this.#numbers.set(file, number);
      this.#entries.push(new Entry(file));
    }
    if (2 * this.count === this.#pairs.length) this.#pairs = withRoom(this.#pairs, 2 * this.count + 2);
    this.#pairs[2 * this.count] = number;
    this.#pairs[2 * this.count++ + 1] = offset / 8;
  }

  fileAt(index: number): IndexedFile {
    return this.files[this.#pairs[2 * index] as number] as IndexedFile;
  }

  offsetAt(index: number): number {
    return ((this.#pairs[2 * index + 1] as number) >>> 0) * 8;
  }

  /** Valid until the next call. */
  entryAt(index: number): Entry {
    return (this.#entries[this.#pairs[2 * index] as number] as Entry).load(this.offsetAt(index));
  }
}
