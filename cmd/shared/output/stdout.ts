// All data leaves through this one buffer, and a closed pipe is recognised only here.

import { ByteSink } from "../../../core/text/byte-sink.ts";
import { EPIPE } from "../../../native/libc/abi.ts";
import { type Descriptor, hasErrno, STDOUT, writeAll } from "../../../native/libc/mod.ts";
import { OutputClosed } from "../exit.ts";

/** Small enough to stay in the processor's cache, large enough to make system calls rare. */
const FLUSH_SIZE = 128 * 1024;

class StandardOutput {
  /** No subclass: code that has met only one shape of sink compiles to less. */
  readonly sink = new ByteSink(2 * FLUSH_SIZE);
  #target: Descriptor = STDOUT;
  #onClose: (() => void) | undefined;

  /** Sends all further output to `target`; `onClose` runs when the output ends. */
  redirect(target: Descriptor, onClose: () => void): void {
    this.flush();
    this.#target = target;
    this.#onClose = onClose;
  }

  /** Where the output goes, if it was redirected. */
  get redirection(): Descriptor | undefined {
    return this.#target === STDOUT ? undefined : this.#target;
  }

  flush(): void {
    if (this.sink.length === 0) return;
    const pending = this.sink.contents();
    this.sink.length = 0;
    this.write(pending);
  }

  /** Sends `bytes` after what is in the buffer, without copying them. */
  write(bytes: Uint8Array): void {
    this.flush();
    try {
      writeAll(this.#target, bytes);
    } catch (error) {
      throw hasErrno(error, EPIPE) ? new OutputClosed() : error;
    }
  }

  /** Flushes if it can. Otherwise the data stays, and the next flush meets the error. */
  tryFlush(): void {
    const { length } = this.sink;
    try {
      this.flush();
    } catch {
      this.sink.length = length;
    }
  }

  /** To be called between records, so that the buffer stays small. */
  flushIfFull(): void {
    if (this.sink.length >= FLUSH_SIZE) this.flush();
  }

  close(): void {
    try {
      this.flush();
    } finally {
      const onClose = this.#onClose;
      this.#target = STDOUT;
      this.#onClose = undefined;
      onClose?.();
    }
  }
}

export const stdout = new StandardOutput();

export function print(data: string | Uint8Array): void {
  if (typeof data === "string") stdout.sink.text(data);
  else stdout.sink.copy(data);
  stdout.flushIfFull();
}

export function printLine(line = ""): void {
  print(`${line}\n`);
}
