import { LZMA_OK } from "./abi.ts";
import { liblzma } from "./mod.ts";

const lzma = liblzma.functions({
  lzma_easy_buffer_encode: { args: ["u32", "i32", "ptr", "ptr", "usize", "ptr", "ptr", "usize"], returns: "i32" },
});

const FASTEST_PRESET = 0;
const NO_CHECK = 0;

/** One XZ stream, or undefined if it would be no smaller than `plain`. */
export function encodeXz(plain: Uint8Array): Buffer | undefined {
  const output = Buffer.allocUnsafe(plain.length);
  const written = new BigUint64Array(1);
  const room = plain.length - 1;
  const result = lzma.lzma_easy_buffer_encode(
    FASTEST_PRESET,
    NO_CHECK,
    null,
    plain,
    plain.length,
    output,
    written,
    room,
  );
  return result === LZMA_OK ? output.subarray(0, Number(written[0])) : undefined;
}
