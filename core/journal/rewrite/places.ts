import { Entry } from "../file/entry.ts";
import type { IndexedFile } from "../file/indexed-file.ts";

const CHUNK_BITS = 14;
const IN_CHUNK = (1 << CHUNK_BITS) - 1;

/** Entries of several files, remembered in 8 bytes each. */
export class Places {
  /** Pairs: a file's number, and an offset in units of 8 bytes. */
  readonly #chunks: Uint32Array[] = [];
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
    const at = 2 * (this.count & IN_CHUNK);
    if (at === 0) this.#chunks.push(new Uint32Array(2 << CHUNK_BITS));
    const chunk = this.#chunks[this.count++ >> CHUNK_BITS] as Uint32Array;
    chunk[at] = number;
    chunk[at + 1] = offset / 8;
  }

  fileAt(index: number): IndexedFile {
    return this.files[this.#half(index, 0)] as IndexedFile;
  }

  offsetAt(index: number): number {
    return this.#half(index, 1) * 8;
  }

  /** Valid until the next call. */
  entryAt(index: number): Entry {
    return (this.#entries[this.#half(index, 0)] as Entry).load(this.offsetAt(index));
  }

  #half(index: number, half: number): number {
    return (this.#chunks[index >> CHUNK_BITS] as Uint32Array)[2 * (index & IN_CHUNK) + half] as number;
  }
}
