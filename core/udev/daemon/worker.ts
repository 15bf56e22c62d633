// A worker's life: one job after another from the socket that is its standard input, until the daemon closes it.

import { Failure } from "../../../native/failure.ts";
import { POLLIN } from "../../../native/libc/abi.ts";
import { detachFrom, setProcessName } from "../../../native/libc/daemon/session.ts";
import { type Descriptor, duplicate, poll, STDIN, SystemError } from "../../../native/libc/mod.ts";
import { MissingLibraryError } from "../../../native/library.ts";
import { Channel } from "./channel.ts";
import { JOBS, type JobContext, type JobReply, type JobRequest } from "./jobs.ts";
import { countWork } from "./memory.ts";

function describe(error: unknown): JobReply["failure"] {
  if (!(error instanceof Failure)) return { message: `Internal error: ${error}`, isLasting: true };
  const errno = error instanceof SystemError ? error.errno : undefined;
  return { message: error.message, errno, isLasting: error instanceof MissingLibraryError };
}

function perform({ name, input }: JobRequest, file: Descriptor | undefined): [JobReply, Descriptor | undefined] {
  const context: JobContext = { reports: [], properties: [], alternativeNames: [], received: file };
  const outcome: Pick<JobReply, "result" | "failure"> = {};
  try {
    outcome.result = JOBS[name](input as never, context);
  } catch (error) {
    outcome.failure = describe(error);
  }
  const { reports, properties, alternativeNames, returned } = context;
  return [{ ...outcome, reports, properties, alternativeNames }, returned];
}

export function serveJobs(): void {
  const channel = new Channel<JobReply | "ready", JobRequest>(duplicate(STDIN));
  detachFrom([STDIN]);
  setProcessName("(udev-worker)");
  channel.send("ready");
  for (let packet = channel.receive(); packet !== "closed"; packet = channel.receive()) {
    if (packet !== undefined) channel.send(...perform(packet.message, packet.file));
    countWork();
    poll([{ file: channel.socket, events: POLLIN }]);
  }
}
