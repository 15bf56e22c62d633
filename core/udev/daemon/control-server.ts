// Serves /run/udev/control. There are no replies: a client waits for the hang-up.

import { Failure } from "../../../native/failure.ts";
import { MessageReceiver } from "../../../native/libc/daemon/messages.ts";
import { peerCredentials } from "../../../native/libc/daemon/sockets.ts";
import type { Descriptor } from "../../../native/libc/mod.ts";
import type { EventLoop } from "../../daemon/loop.ts";
import { acceptConnections } from "../../daemon/sockets.ts";
import { parsePacket, type Request } from "../control.ts";

const SILENT_CLIENT_MS = 60_000;
const LARGEST_PACKET = 4096;

export interface ControlOptions {
  listener: Descriptor;
  obey(request: Request): void;
  warn(message: string): void;
}

export function serveControl(loop: EventLoop, { listener, obey, warn }: ControlOptions): void {
  const receiver = new MessageReceiver({ size: LARGEST_PACKET });

  function nextRequest(connection: Descriptor): Request | "end" | undefined {
    try {
      const length = receiver.receive(connection);
      if (length < 0) return undefined;
      return length === 0 ? "end" : parsePacket(receiver.data.subarray(0, length));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      warn(error.message);
      return "end";
    }
  }

  function serve(connection: Descriptor): void {
    const { uid } = peerCredentials(connection);
    if (uid !== 0) {
      warn(`Ignoring a request of user ${uid}: only root may control udevd`);
      connection.close();
      return;
    }
    const stopListening = (): void => {
      watch.cancel();
      timer.cancel();
    };
    const hangUp = (): void => {
      stopListening();
      connection.close();
    };
    const timer = loop.after(SILENT_CLIENT_MS, hangUp);
    const watch = loop.watch(connection, () => {
      const request = nextRequest(connection);
      if (request === undefined) return;
      if (request === "end") return hangUp();
      // That client hears the hang-up when the process has ended.
      if (request.kind === "exit") stopListening();
      obey(request);
    });
  }

  acceptConnections(loop, { listener, serve });
}
