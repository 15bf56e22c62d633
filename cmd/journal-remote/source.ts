// One stream of exported entries, and what is said about its faults.

import { ExportParser, MalformedExport, type Omission } from "../../core/journal/import/parser.ts";
import { splitWords, WordError } from "../../core/text/words.ts";
import { EISDIR, O_RDONLY, SIGTERM } from "../../native/libc/abi.ts";
import { type Descriptor, duplicate, fstat, open, pipe, read, STDIN, SystemError } from "../../native/libc/mod.ts";
import { type Child, spawn } from "../../native/libc/processes/spawn.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";

const OMISSIONS_NAMED = 5;

export class Source implements Disposable {
  /** Made at the first read and dropped at the end, so that many files need one buffer. */
  #parser: ExportParser | undefined;
  readonly #omitted = { entry: 0, line: 0 };
  /** Undefined for a pipe. */
  readonly size: number | undefined;
  bytesRead = 0;
  hasEnded = false;
  /** Some entries of it are not in the journal. */
  hasFailed = false;

  constructor(
    readonly file: Descriptor,
    readonly getter?: Child,
  ) {
    const { type, size } = fstat(file);
    if (type === "directory") throw new SystemError(EISDIR, "read", file.path);
    this.size = type === "file" ? size : undefined;
  }

  /** Reads once, and hands `store` each entry that is then whole. */
  advance(store: (entry: ExportParser, source: Source) => void): void {
    this.#parser ??= new ExportParser((omission) => this.#note(omission));
    const parser = this.#parser;
    try {
      const count = parser.fill((into) => read(this.file, into));
      this.bytesRead += count;
      while (parser.next()) store(parser, this);
      if (count > 0) return;
      this.#awaitGetter();
      parser.finish();
    } catch (error) {
      if (!(error instanceof MalformedExport)) throw error;
      this.#fail(`Cannot import ${this.file.path} from byte ${error.offset} on: ${error.message}`);
    }
    this[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.#parser = undefined;
    this.getter?.kill(SIGTERM);
    this.file.close();
    const { entry, line } = this.#omitted;
    if (entry > OMISSIONS_NAMED || line > OMISSIONS_NAMED)
      log.warn(`${this.file.path}: left out in all: entries ${entry}, lines ${line}`);
  }

  #awaitGetter(): void {
    const { status = 0, signal } = this.getter?.wait() ?? {};
    if (signal !== undefined) this.#fail(`The getter ${this.getter?.name} was killed by signal ${signal}`);
    else if (status !== 0) this.#fail(`The getter ${this.getter?.name} ended with status ${status}`);
  }

  #fail(message: string): void {
    log.error(message);
    this.hasFailed = true;
  }

  #note({ what, offset, reason }: Omission): void {
    this.hasFailed ||= what === "entry";
    if (++this.#omitted[what] <= OMISSIONS_NAMED)
      log.warn(`${this.file.path}: the ${what} at byte ${offset} is left out: ${reason}`);
  }
}

export function openSource(operand: string): Source {
  return new Source(operand === "-" ? duplicate(STDIN) : open(operand, O_RDONLY));
}

function wordsOf(command: string): string[] {
  try {
    const words = splitWords(command);
    if (words.length === 0) throw new WordError("it names no program");
    return words;
  } catch (error) {
    throw error instanceof WordError ? new UsageError(`Cannot use '${command}' for --getter: ${error.message}`) : error;
  }
}

export function startGetter(command: string): Source {
  const words = wordsOf(command);
  const { reader, writer } = pipe(`the output of ${words[0]}`);
  using output = writer;
  return new Source(reader, spawn(words, { stdout: output }));
}
