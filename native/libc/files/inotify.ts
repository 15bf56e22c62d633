import { decodeTerminated } from "../../bytes.ts";
import { lentCString } from "../../library.ts";
import { EAGAIN, O_CLOEXEC, O_NONBLOCK } from "../abi.ts";
import { Descriptor, read } from "../descriptor.ts";
import { checked, ignoring, libc } from "../errno.ts";
import { inotifyEvent } from "../processes/wait.abi.ts";

const c = libc.functions({
  inotify_init1: { args: ["i32"], returns: "i32" },
  inotify_rm_watch: { args: ["i32", "i32"], returns: "i32" },
  inotify_add_watch: { args: ["i32", "ptr", "u32"], returns: "i32" },
});

export interface FileChange {
  /** As returned by `watch`; -1 with IN_Q_OVERFLOW. */
  watch: number;
  /** IN_* of wait.abi.ts. */
  mask: number;
  /** The entry of a watched directory; empty for the watched file itself. */
  name: string;
}

/** An inotify(7) instance; pass it to waitForInput. */
export class Inotify extends Descriptor {
  readonly #buffer = Buffer.allocUnsafeSlow(16 * 1024);

  constructor() {
    super(
      checked(() => c.inotify_init1(O_CLOEXEC | O_NONBLOCK), "watch for changes to files"),
      "changes to files",
    );
  }

  /** Watching a file again replaces its mask and returns the same number. */
  watch(path: string, mask: number): number {
    return checked(() => c.inotify_add_watch(this.fd, lentCString(path), mask), "watch", path);
  }

  /** One that has ended with its file is no error. */
  unwatch(watch: number): void {
    c.inotify_rm_watch(this.fd, watch);
  }

  /** Takes all that is queued, without waiting. */
  changes(): FileChange[] {
    const { size, offsets } = inotifyEvent;
    const buffer = this.#buffer;
    const changes: FileChange[] = [];
    for (;;) {
      const end = ignoring([EAGAIN], () => read(this, buffer));
      if (!end) return changes;
      for (let at = 0, next = 0; at < end; at = next) {
        next = at + size + buffer.readUInt32LE(at + offsets.len);
        changes.push({
          watch: buffer.readInt32LE(at + offsets.wd),
          mask: buffer.readUInt32LE(at + offsets.mask),
          name: decodeTerminated(buffer, at + offsets.name, next),
        });
      }
    }
  }
}
