// OPTIONS="watch": device nodes that are examined anew when a writer closes them. Two links in /run/udev/watch, from
// the ID to the number of the watch and back, hand them on to the next daemon.

import { ENOENT } from "../../../native/libc/abi.ts";
import { Inotify } from "../../../native/libc/files/inotify.ts";
import { ignoring } from "../../../native/libc/mod.ts";
import { IN_CLOSE_WRITE, IN_Q_OVERFLOW } from "../../../native/libc/processes/wait.abi.ts";
import { UDEV_RUN } from "../../device/database.ts";
import { deviceById, entriesOf } from "../../device/lookup.ts";
import { putLink, removeFile } from "./files.ts";

const DIRECTORY = `${UDEV_RUN}/watch`;

export class Watches {
  readonly file = new Inotify();
  readonly #numbers = new Map<string, number>();
  readonly #ids = new Map<number, string>();

  /** Takes over those of an earlier daemon. */
  restore(): void {
    const names = entriesOf(DIRECTORY).map(({ name }) => name);
    for (const name of names) removeFile(`${DIRECTORY}/${name}`);
    for (const id of names.filter((name) => /^[bc]/.test(name))) {
      const node = deviceById(id)?.node;
      if (node !== undefined) this.begin(id, node);
    }
  }

  begin(id: string, node: string): void {
    const number = ignoring([ENOENT], () => this.file.watch(node, IN_CLOSE_WRITE));
    if (number === undefined) return;
    this.#numbers.set(id, number);
    this.#ids.set(number, id);
    putLink(String(number), `${DIRECTORY}/${id}`);
    putLink(id, `${DIRECTORY}/${number}`);
  }

  end(id: string): void {
    const number = this.#numbers.get(id);
    if (number === undefined) return;
    this.#numbers.delete(id);
    removeFile(`${DIRECTORY}/${id}`);
    // The node may by now be that of another device, which then has the same watch.
    if (this.#ids.get(number) !== id) return;
    this.#ids.delete(number);
    this.file.unwatch(number);
    removeFile(`${DIRECTORY}/${number}`);
  }

  /** The IDs of the devices that were written to since the last call; all, if the kernel has lost count. */
  takeWritten(): Set<string> {
    const changes = this.file.changes();
    if (changes.some(({ mask }) => mask & IN_Q_OVERFLOW)) return new Set(this.#numbers.keys());
    return new Set(changes.flatMap(({ watch, mask }) => (mask & IN_CLOSE_WRITE && this.#ids.get(watch)) || []));
  }
}
