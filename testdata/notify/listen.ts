// A supervisor for tests of systemd-notify: runs a command, and records what it sends.

import { chmodSync, readlinkSync } from "node:fs";
import { readString } from "../../core/fs/read.ts";
import { O_CREAT, O_WRONLY, POLLIN, SOCK_DGRAM } from "../../native/libc/abi.ts";
import { MessageReceiver } from "../../native/libc/daemon/messages.ts";
import { setSocketOption } from "../../native/libc/daemon/sockets.ts";
import { open, poll } from "../../native/libc/mod.ts";
import { SO_PASSCRED } from "../../native/libc/network/network.abi.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { testEnvironment } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

const receiver = new MessageReceiver({ size: 1 << 20, maxDescriptors: 8 });

export interface Heard {
  /** In `text` and `sender`, process IDs are "parent" for this process and "self" for the command. */
  reports: { text: string; sender: string; files: string[] }[];
  status: number | undefined;
  stdout: string;
}

/** `script` is for bash, with `words` as its arguments. */
export function listenTo(script: string, { words = [] as string[], isAbstract = false } = {}): Heard {
  const directory = scratchDirectory();
  const address = `${isAbstract ? "@" : ""}${directory}/socket`;
  using socket = unixSocket(SOCK_DGRAM, { bindTo: address });
  using stdout = open(`${directory}/out`, O_WRONLY | O_CREAT);
  using stderr = open(`${directory}/errors`, O_WRONLY | O_CREAT);
  if (!isAbstract) chmodSync(address, 0o777);
  setSocketOption(socket, SO_PASSCRED);
  const env = testEnvironment({ NOTIFY_SOCKET: address }) as Record<string, string>;
  const child = spawn(["bash", "-c", script, "bash", ...words], { env, stdout, stderr });
  const named = (text: string): string =>
    text.replace(/(?<=^|PID=)\d+/g, (pid) => ({ [process.pid]: "parent", [child.pid]: "self" })[Number(pid)] ?? pid);
  const reports: Heard["reports"] = [];
  for (let hasEnded = false; !hasEnded; poll([{ file: socket, events: POLLIN }], hasEnded ? 0 : 5)) {
    hasEnded = child.tryWait() !== undefined;
    for (let length = receiver.receive(socket); length >= 0; length = receiver.receive(socket)) {
      const files = receiver.descriptors.map(({ fd }) => readlinkSync(`/proc/self/fd/${fd}`).replace(/:\[\d+\]/, ""));
      for (const file of receiver.descriptors) file.close();
      const sender = named(`${receiver.pid} ${receiver.uid}:${receiver.gid}`);
      reports.push({ text: named(receiver.data.toString("utf8", 0, length)), sender, files: files.sort() });
    }
  }
  return { reports, status: child.wait().status, stdout: named(readString(stdout.path)) };
}
