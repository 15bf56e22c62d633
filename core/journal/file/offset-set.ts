const unitOf = (offset: number): number => (offset < 2 ** 31 ? offset >> 3 : (offset / 8) | 0);

/** A set of object offsets, as one bit for every 8 bytes of the file. */
export class OffsetSet {
  size = 0;
  readonly #bits: Int32Array;

  constructor(
    readonly end: number,
    bits: Int32Array = new Int32Array(OffsetSet.wordsFor(end)),
  ) {
    this.#bits = bits;
  }

  static wordsFor(end: number): number {
    return Math.floor(end / 256) + 1;
  }

  add(offset: number): void {
    const unit = unitOf(offset);
    (this.#bits[unit >>> 5] as number) |= 1 << unit;
    this.size++;
  }

  has(offset: number): boolean {
    if (offset >= this.end || (offset & 7) !== 0) return false;
    const unit = unitOf(offset);
    return (((this.#bits[unit >>> 5] as number) >>> unit) & 1) === 1;
  }

  *[Symbol.iterator](): Generator<number> {
    for (let word = 0; word < this.#bits.length; word++) {
      for (let rest = this.#bits[word] as number; rest !== 0; rest &= rest - 1)
        yield (word * 32 + 31 - Math.clz32(rest & -rest)) * 8;
    }
  }
}
