// The LZ4 block format. It is small enough to decode here, which spares an initrd the library.

const MIN_MATCH = 4;

/** Fills `output` from one block. False if the block is malformed or gives another size. */
export function decodeLz4Block(input: Uint8Array, output: Uint8Array): boolean {
  let from = 0;
  let to = 0;

  function lengthFrom(nibble: number): number {
    let length = nibble;
    for (let more = nibble === 15; more; ) {
      const byte = input[from++] ?? 0;
      length += byte;
      more = byte === 255;
    }
    return length;
  }

  while (from < input.length) {
    const token = input[from++] as number;
    const literals = lengthFrom(token >> 4);
    if (from + literals > input.length || to + literals > output.length) return false;
    output.set(input.subarray(from, from + literals), to);
    from += literals;
    to += literals;
    if (from === input.length) return to === output.length;

    const distance = (input[from++] ?? 0) | ((input[from++] ?? 0) << 8);
    const end = to + lengthFrom(token & 15) + MIN_MATCH;
    if (distance === 0 || distance > to || end > output.length) return false;
    // A match may overlap its own output, so it is copied a byte at a time.
    for (; to < end; to++) output[to] = output[to - distance] as number;
  }
  return false;
}
