// A worker's life: one job after another from the socket that is its standard input, until the daemon closes it.

import { Failure } from "../../../native/failure.ts";
import { POLLIN } from "../../../native/libc/abi.ts";
import { detachFrom, setProcessName } from "../../../native/libc/daemon/session.ts";
import { type Descriptor, duplicate, poll, read, STDIN, SystemError } from "../../../native/libc/mod.ts";
import { MissingLibraryError } from "../../../native/library.ts";
import { Channel } from "./channel.ts";
import { JOBS, type JobContext, type JobReply, type JobRequest } from "./jobs.ts";
import { countWork } from "./memory.ts";
import type { Answer } from "./worker.ts";

function describe(error: unknown): JobReply["failure"] {
  if (!(error instanceof Failure)) return { message: `Internal error: ${error}`, isLasting: true };
  const errno = error instanceof SystemError ? error.errno : undefined;
  return { message: error.message, errno, isLasting: error instanceof MissingLibraryError };
}

function perform({ name, input }: JobRequest, file: Descriptor | undefined): Answer {
  const context: JobContext = { reports: [], properties: [], alternativeNames: [], received: file };
  let result: unknown;
  let failure: JobReply["failure"];
  try {
    result = JOBS[name](input as never, context);
  } catch (error) {
    failure = describe(error);
  }
  const { reports, properties, alternativeNames, returned } = context;
  return { reply: { result, failure, reports, properties, alternativeNames }, file: returned };
}

/** A descriptor comes with a pipe that ends once the daemon has closed its own copy. */
function takeOver(files: readonly Descriptor[]): Descriptor | undefined {
  using signal = files[1];
  if (signal !== undefined) read(signal, new Uint8Array(1));
  return files[0];
}

export function serveJobs(): void {
  const channel = new Channel<JobReply | "ready", JobRequest>(duplicate(STDIN));
  detachFrom([STDIN]);
  setProcessName("(udev-worker)");
  channel.send("ready");
  for (let packet = channel.receive(); packet !== "closed"; packet = channel.receive()) {
    if (packet === undefined) poll([{ file: channel.socket, events: POLLIN }]);
    else {
      const { reply, file } = perform(packet.message, takeOver(packet.files));
      channel.send(reply, file && [file]);
      file?.close();
      countWork();
    }
  }
}
