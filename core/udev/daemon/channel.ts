// The socket between the daemon and a worker. Each packet is one JSON value, and may carry descriptors.

import { EAGAIN } from "../../../native/libc/abi.ts";
import { MessageReceiver, sendMessage } from "../../../native/libc/daemon/messages.ts";
import { type Descriptor, ignoring, write } from "../../../native/libc/mod.ts";

const LARGEST_PACKET = 256 * 1024;

export interface Packet<Message> {
  message: Message;
  /** They are the receiver's to close. */
  files: readonly Descriptor[];
}

let receiver: MessageReceiver | undefined;

export class Channel<Sent, Received> {
  constructor(readonly socket: Descriptor) {}

  /** False if the socket is full and does not block. */
  send(message: Sent, files?: readonly Descriptor[]): boolean {
    const text = JSON.stringify(message);
    const send = () =>
      files === undefined
        ? write(this.socket, Buffer.from(text))
        : sendMessage(this.socket, text, { descriptors: files });
    return ignoring([EAGAIN], send) !== undefined;
  }

  /** Does not wait. */
  receive(): Packet<Received> | "closed" | undefined {
    receiver ??= new MessageReceiver({ size: LARGEST_PACKET, maxDescriptors: 2 });
    const length = receiver.receive(this.socket);
    if (length <= 0) return length === 0 ? "closed" : undefined;
    return { message: JSON.parse(receiver.data.toString("utf8", 0, length)), files: receiver.descriptors };
  }
}
