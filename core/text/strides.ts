/** A copy may read and write this far past its end. */
export const COPY_STRIDE = 16;

/** Copies short runs of bytes, eight at a time. A call to the runtime would cost more than the copy. */
export function copyInStrides(from: DataView, start: number, to: DataView, at: number, length: number): void {
  for (let done = 0; done < length; done += COPY_STRIDE) {
    const low = from.getFloat64(start + done, true);
    const high = from.getFloat64(start + done + 8, true);
    // Any other double keeps its bits.
    if (Number.isNaN(low) || Number.isNaN(high)) copyStrideInBytes(from, start + done, to, at + done);
    else {
      to.setFloat64(at + done, low, true);
      to.setFloat64(at + done + 8, high, true);
    }
  }
}

function copyStrideInBytes(from: DataView, start: number, to: DataView, at: number): void {
  for (let i = 0; i < COPY_STRIDE; i++) to.setUint8(at + i, from.getUint8(start + i));
}
