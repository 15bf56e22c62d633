// Removes temporary names after this process has been killed. The runtime's threads rule out fork(2), so the guardian
// is a second run of this executable, in a session of its own. It reads "+PATH" and "-PATH", each ended by a NUL, and
// acts when its input ends.
// A guardian that cannot do its part is no reason to fail the work.

import { decodeBytes } from "../../native/bytes.ts";
import { SIGKILL } from "../../native/libc/abi.ts";
import { type Descriptor, ifPossible, pipe, STDIN, unlink, writeAll } from "../../native/libc/mod.ts";
import { type Child, spawn } from "../../native/libc/processes/spawn.ts";
import { ownExecutable } from "../../native/libc/self.ts";
import { readToEnd } from "./read.ts";

/** The process is started with the first name. The executable answers to the name "sdbox-guardian" with `keepWatch`. */
export class Guardian implements Disposable {
  #orders: Descriptor | undefined;
  #child: Child | undefined;

  /** Before the name is made. The working directory must not change from then on. */
  watch(path: string): void {
    if (this.#orders === undefined) ifPossible(() => this.#start());
    this.#tell(`+${path}`);
  }

  /** After the name is gone. */
  forget(path: string): void {
    this.#tell(`-${path}`);
  }

  /** For when no name is left. Nothing stays behind to keep a mount busy. */
  [Symbol.dispose](): void {
    this.#child?.kill(SIGKILL);
    this.#child?.wait();
    this.#orders?.close();
  }

  #start(): void {
    const { reader, writer } = pipe("the guardian's orders");
    this.#orders = writer;
    using input = reader;
    // Our own output must end when we do, and there may be no /dev/null.
    const streams = { stdin: input, stdout: input, stderr: input };
    this.#child = spawn(["sdbox-guardian"], { file: ownExecutable(), leads: "session", ...streams });
  }

  #tell(order: string): void {
    const orders = this.#orders;
    if (orders !== undefined) ifPossible(() => writeAll(orders, `${order}\0`));
  }
}

/** The guardian's side. */
export function keepWatch(): number {
  const input = readToEnd(STDIN, Number.POSITIVE_INFINITY);
  const paths = new Set<string>();
  // An order that was cut short has no NUL.
  for (const order of decodeBytes(input).split("\0").slice(0, -1)) {
    if (order.startsWith("+")) paths.add(order.slice(1));
    else paths.delete(order.slice(1));
  }
  for (const path of paths) if (/(^|\/)\.#sdbox-[\da-f]+$/.test(path)) ifPossible(() => unlink(path));
  return 0;
}
