// Reads a password from a terminal, with the usual editing keys.

import { NoAnswer, type Question } from "../../../core/password/question.ts";
import { escapeForTerminal } from "../../../core/text/escape.ts";
import { type Descriptor, read, writeAll } from "../../../native/libc/mod.ts";
import { awaitInput, deferStopSignals, hideInput } from "../../../native/libc/processes/prompting.ts";
import { allocateSecret } from "../../../native/libc/secrets/secrets.ts";

const LONGEST = 4096;
const KEYS = { nul: 0, endOfInput: 4, backspace: 8, tab: 9, newline: 10, enter: 13, eraseLine: 21, delete: 127 };

const continuesCharacter = (byte = 0): boolean => (byte & 0xc0) === 0x80;

class HiddenLine {
  readonly #bytes = allocateSecret(LONGEST);
  #length = 0;

  constructor(
    private readonly screen: Descriptor,
    private echo: Question["echo"],
  ) {}

  get contents(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  add(key: Buffer): void {
    if (this.#length === LONGEST) throw new NoAnswer(`it is longer than the limit, ${LONGEST} bytes`);
    this.#length += key.copy(this.#bytes, this.#length);
    if (this.echo === "yes") writeAll(this.screen, key);
    else if (this.echo === "masked" && !continuesCharacter(key[0])) writeAll(this.screen, "*");
  }

  eraseCharacter(): void {
    if (this.#length === 0) return;
    do this.#length--;
    while (this.#length > 0 && continuesCharacter(this.#bytes[this.#length]));
    if (this.echo !== "no") writeAll(this.screen, "\b \b");
  }

  eraseAll(): void {
    while (this.#length > 0) this.eraseCharacter();
  }

  /** Takes back what is on the screen, and shows no more. */
  conceal(): void {
    const length = this.#length;
    this.eraseAll();
    this.#length = length;
    this.echo = "no";
  }
}

export function askOnTerminal(question: Question, terminal: { keyboard: Descriptor; screen: Descriptor }): Buffer {
  const { keyboard, screen } = terminal;
  using cleanUp = new DisposableStack();
  cleanUp.use(deferStopSignals());
  cleanUp.use(hideInput(keyboard));
  writeAll(screen, `${escapeForTerminal(question.message)} `);
  cleanUp.defer(() => writeAll(screen, "\n"));

  const line = new HiddenLine(screen, question.echo);
  const key = allocateSecret(1);
  for (;;) {
    if (!awaitInput(keyboard, question.deadline - performance.now())) throw new NoAnswer("none was typed in time");
    if (read(keyboard, key) === 0 || key[0] === KEYS.endOfInput) throw new NoAnswer("the input ended");
    if (key[0] === KEYS.newline || key[0] === KEYS.enter || key[0] === KEYS.nul) return line.contents;
    if (key[0] === KEYS.backspace || key[0] === KEYS.delete) line.eraseCharacter();
    else if (key[0] === KEYS.eraseLine) line.eraseAll();
    else if (key[0] === KEYS.tab && question.echo !== "no") line.conceal();
    else line.add(key);
  }
}
