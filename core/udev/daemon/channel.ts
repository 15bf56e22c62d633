// The socket between the daemon and a worker. Each packet is one JSON value.

import { MessageReceiver, sendMessage } from "../../../native/libc/daemon/messages.ts";
import { type Descriptor, writeAll } from "../../../native/libc/mod.ts";

const LARGEST_PACKET = 256 * 1024;
const FILE_FOLLOWS = "null";

let receiver: MessageReceiver | undefined;

export class Channel<Sent, Received> {
  #file: Descriptor | undefined;

  constructor(readonly socket: Descriptor) {}

  /**
   * Gives `file` away. It goes ahead in a packet of its own, so that our copy is closed before the other side can act:
   * the last to close a disk waits for it, and that must not be the daemon.
   */
  send(message: Sent, file?: Descriptor): void {
    if (file !== undefined) sendMessage(this.socket, FILE_FOLLOWS, { descriptors: [file] });
    file?.close();
    writeAll(this.socket, JSON.stringify(message));
  }

  /** Does not wait. */
  receive(): { message: Received; file: Descriptor | undefined } | "closed" | undefined {
    receiver ??= new MessageReceiver({ size: LARGEST_PACKET, maxDescriptors: 1 });
    for (;;) {
      const length = receiver.receive(this.socket);
      if (length < 0) return undefined;
      if (length === 0) return "closed";
      const message: Received | null = JSON.parse(receiver.data.toString("utf8", 0, length));
      const file = this.#file;
      this.#file = receiver.descriptors[0];
      if (message !== null) return { message, file };
    }
  }
}
