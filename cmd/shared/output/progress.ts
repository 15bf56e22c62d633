import { escapeForTerminal } from "../../../core/text/escape.ts";
import { getEnv, STDERR, writeAll } from "../../../native/libc/mod.ts";
import { isTerminal, terminalSize } from "../../../native/libc/terminal.ts";
import { setProgressLine } from "./log.ts";
import { glyph } from "./terminal.ts";

const REDRAW_MS = 100;
const BAR_WIDTH = 20;
const ERASE_LINE = "\r\x1b[K";

/** A line on the terminal that shows how far some work is. Quick work shows nothing, and nor does a pipe. */
export class Progress implements Disposable {
  readonly #isEnabled = isTerminal(STDERR) && getEnv("TERM") !== "dumb";
  #drawnAt = performance.now();
  #isDrawn = false;

  constructor(public label: string) {}

  /** From 0 to 1; undefined if the whole is not known. */
  update(fraction: number | undefined): void {
    if (!this.#isEnabled || performance.now() - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = performance.now();
    this.#isDrawn = true;
    setProgressLine(this);
    const done = Math.min(1, fraction ?? 0);
    const bar = glyph("█", "#")
      .repeat(Math.floor(done * BAR_WIDTH))
      .padEnd(BAR_WIDTH, glyph("░", "."));
    const gauge = fraction === undefined ? "" : `${bar} ${String(Math.floor(done * 100)).padStart(3)}% `;
    const width = (terminalSize(STDERR)?.columns || 80) - 1;
    writeAll(STDERR, ERASE_LINE + (gauge + escapeForTerminal(this.label)).slice(0, width));
  }

  [Symbol.dispose](): void {
    if (this.#isDrawn) writeAll(STDERR, ERASE_LINE);
    this.#isDrawn = false;
  }
}
