import { type Pointer, toArrayBuffer } from "bun:ffi";
import { decodeTerminated } from "../bytes.ts";
import { Failure } from "../failure.ts";
import { cString, nativeLibrary } from "../library.ts";
import { addressOf } from "../record.ts";
import * as abi from "./abi.ts";

const library = nativeLibrary("libpcre2-8.so.0", "this pattern");
const pcre2 = library.functions({
  pcre2_compile_8: { args: ["ptr", "usize", "u32", "ptr", "ptr", "ptr"], returns: "ptr" },
  pcre2_jit_compile_8: { args: ["ptr", "u32"], returns: "i32" },
  pcre2_match_data_create_8: { args: ["u32", "ptr"], returns: "ptr" },
  pcre2_get_ovector_pointer_8: { args: ["ptr"], returns: "ptr" },
  pcre2_match_8: { args: ["ptr", "ptr", "usize", "usize", "u32", "ptr", "ptr"], returns: "i32" },
  pcre2_get_error_message_8: { args: ["i32", "ptr", "usize"], returns: "i32" },
  pcre2_match_data_free_8: { args: ["ptr"], returns: "void" },
  pcre2_code_free_8: { args: ["ptr"], returns: "void" },
});

export const hasPcre2 = library.isAvailable;

function errorText(code: number): string {
  const text = Buffer.alloc(256);
  pcre2.pcre2_get_error_message_8(code, text, text.length);
  return decodeTerminated(text);
}

/** A pattern that matches bytes. */
export class Pcre2Pattern implements Disposable {
  /** Where the latest match starts and ends, counted from the start of its subject. */
  start = 0;
  end = 0;
  readonly #code: Pointer;
  readonly #matchData: Pointer;
  /** The first pair of offsets, each as two halves. */
  readonly #offsets: Uint32Array;
  /** Keeps the bytes alive while only their address is in use. */
  #subject: Uint8Array | undefined;
  #address = 0;
  readonly #match = pcre2.pcre2_match_8;

  constructor(
    readonly source: string,
    { ignoreCase }: { ignoreCase: boolean },
  ) {
    const text = cString(source);
    const [error, position] = [new Int32Array(1), new BigUint64Array(1)];
    const code = pcre2.pcre2_compile_8(
      text,
      text.length - 1,
      ignoreCase ? abi.PCRE2_CASELESS : 0,
      error,
      position,
      null,
    );
    if (code === null)
      throw new Failure(`Cannot use pattern '${source}': ${errorText(error[0] as number)} at byte ${position[0]}`);
    // If this fails, matching falls back to the interpreter.
    pcre2.pcre2_jit_compile_8(code, abi.PCRE2_JIT_COMPLETE);
    this.#code = code as Pointer;
    this.#matchData = pcre2.pcre2_match_data_create_8(1, null) as Pointer;
    this.#offsets = new Uint32Array(
      toArrayBuffer(pcre2.pcre2_get_ovector_pointer_8(this.#matchData) as Pointer, 0, 16),
    );
  }

  /** Searches `bytes` from `start` up to `end`. */
  test(bytes: Uint8Array, start: number, end: number): boolean {
    return this.#search(bytes, start, end, 0, 0);
  }

  /** Finds the first match that is not empty, `skip` bytes or more into the subject. */
  find(bytes: Uint8Array, start: number, end: number, skip: number): boolean {
    return this.#search(bytes, start, end, skip, abi.PCRE2_NOTEMPTY);
  }

  #search(bytes: Uint8Array, start: number, end: number, skip: number, flags: number): boolean {
    if (bytes !== this.#subject) this.#address = addressOf(bytes);
    this.#subject = bytes;
    const subject = (this.#address + start) as Pointer;
    let result = this.#match(this.#code, subject, end - start, skip, flags, this.#matchData, null);
    if (result === abi.PCRE2_ERROR_JIT_STACKLIMIT)
      result = this.#match(this.#code, subject, end - start, skip, flags | abi.PCRE2_NO_JIT, this.#matchData, null);
    if (result === abi.PCRE2_ERROR_NOMATCH) return false;
    if (result < 0) throw new Failure(`Cannot match pattern '${this.source}': ${errorText(result)}`);
    this.start = this.#offsets[0] as number;
    this.end = this.#offsets[2] as number;
    return true;
  }

  [Symbol.dispose](): void {
    pcre2.pcre2_match_data_free_8(this.#matchData);
    pcre2.pcre2_code_free_8(this.#code);
  }
}
