// What is known of the fields of one file that were met lately, by their offsets below 2^31. Each has one place, which
// another may take from it.

const MOST_PLACES = 1 << 12;

export class RecentFields {
  readonly #unwanted: Int32Array;
  /** Pairs of an offset and its record. */
  readonly #wanted: Int32Array;

  constructor(fileSize: number) {
    const places = Math.min(MOST_PLACES, 2 ** Math.ceil(Math.log2(fileSize / 1024 + 2)));
    // An empty place holds an offset that belongs in another.
    this.#unwanted = new Int32Array(places).fill(8, 0, 1);
    this.#wanted = new Int32Array(2 * places).fill(-1);
  }

  /** A negative record stands for an unwanted field. */
  set(offset: number, record: number): void {
    const place = (offset >> 3) & (this.#unwanted.length - 1);
    if (record < 0) this.#unwanted[place] = offset;
    else {
      this.#wanted[2 * place] = offset;
      this.#wanted[2 * place + 1] = record;
    }
  }

  /** A bit for each of `count` items from `first` on, at most 32, unless it is known to be unwanted. */
  possiblyWanted(items: Int32Array, first: number, count: number): number {
    const unwanted = this.#unwanted;
    const mask = unwanted.length - 1;
    let bits = 0;
    // No branch, since none could be predicted.
    for (let at = first + count - 1; at >= first; at--) {
      const item = items[at] as number;
      bits = (bits << 1) | +(unwanted[(item >> 3) & mask] !== item);
    }
    return bits;
  }

  /** Negative if none is known. */
  recordOf(offset: number): number {
    const wanted = this.#wanted;
    const at = (offset >> 2) & (wanted.length - 2);
    return wanted[at] === offset ? (wanted[at + 1] as number) : -1;
  }
}
