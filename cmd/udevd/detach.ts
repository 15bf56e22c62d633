// --daemon. The runtime's threads rule out fork(2), so the daemon is a second run of this executable. That one writes a
// line to its standard output when it is ready; until then its errors go where ours would.

import { pipe, read } from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { ownExecutable } from "../../native/libc/self.ts";

export function startInBackground(args: readonly string[]): number {
  const { reader, writer } = pipe("the daemon's report");
  using report = reader;
  using stdout = writer;
  const daemon = spawn(["systemd-udevd", "--is-detached", ...args], {
    file: ownExecutable(),
    leads: "session",
    stdout,
  });
  stdout.close();
  return read(report, Buffer.alloc(16)) > 0 ? 0 : daemon.wait().status || 1;
}
