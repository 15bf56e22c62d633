// Starts a daemon, and waits for its READY=1.

import { O_RDWR, SOCK_DGRAM } from "../../native/libc/abi.ts";
import { SIGCHLD } from "../../native/libc/daemon/abi.ts";
import { MessageReceiver } from "../../native/libc/daemon/messages.ts";
import { setSocketOption } from "../../native/libc/daemon/sockets.ts";
import { effectiveUserId, environment, open, randomBytes } from "../../native/libc/mod.ts";
import { SO_PASSCRED } from "../../native/libc/network/network.abi.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { type Ending, spawn } from "../../native/libc/processes/spawn.ts";
import { EventLoop } from "../daemon/loop.ts";

/** How long a barrier that follows READY=1 may take to arrive. */
const BARRIER_WAIT_MS = 50;

/** Returns how the child ended, if it did so before it was ready. */
export function startAndAwait(argv: readonly string[], onStart: (pid: number) => void): Ending | undefined {
  const address = `@sdbox/notify/${randomBytes(8).toString("hex")}`;
  using socket = unixSocket(SOCK_DGRAM, { bindTo: address });
  using nothing = open("/dev/null", O_RDWR);
  using loop = new EventLoop();
  setSocketOption(socket, SO_PASSCRED);
  const receiver = new MessageReceiver({ size: 65536 });
  let isReady = false;
  const receive = (): void => {
    for (let length = receiver.receive(socket); length >= 0; length = receiver.receive(socket)) {
      // Anybody can send to an abstract socket.
      if (receiver.pid !== child.pid && receiver.uid !== effectiveUserId()) continue;
      const lines = receiver.data.toString("latin1", 0, length).split("\n");
      if (isReady && lines.includes("BARRIER=1")) loop.stop();
      if (!isReady && lines.includes("READY=1")) loop.after(BARRIER_WAIT_MS, () => loop.stop());
      isReady ||= lines.includes("READY=1");
    }
  };
  loop.watch(socket, receive);
  loop.onSignal(SIGCHLD, () => child.tryWait() && loop.stop());
  const child = spawn(argv, { env: { ...environment(), NOTIFY_SOCKET: address }, stdin: nothing, stdout: nothing });
  onStart(child.pid);
  loop.run();
  receive();
  return isReady ? undefined : child.tryWait();
}
