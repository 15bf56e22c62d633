// Asks through systemd's password agents: https://systemd.io/PASSWORD_AGENTS/

import { CLOCK_MONOTONIC, EACCES, EEXIST, ENOENT, EPERM, ESRCH, SOCK_DGRAM, W_OK } from "../../native/libc/abi.ts";
import {
  canAccess,
  ignoring,
  listDirectory,
  makeDirectory,
  randomBytes,
  read,
  readLink,
  stat,
  unlink,
} from "../../native/libc/mod.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { setUmask } from "../../native/libc/permissions.ts";
import { awaitInput, deferStopSignals } from "../../native/libc/processes/prompting.ts";
import { allocateSecret } from "../../native/libc/secrets/secrets.ts";
import { clockMicroseconds } from "../../native/libc/time.ts";
import { readString } from "../fs/read.ts";
import { writeFileAtomically } from "../fs/write.ts";
import { runsSystemd } from "../system/credentials.ts";
import { escapeForTerminal } from "../text/escape.ts";
import { NoAnswer, type Question } from "./question.ts";
import { splitSecrets } from "./secret-text.ts";

const DIRECTORY = "/run/systemd/ask-password";
const LARGEST_REPLY = 64 * 1024;
const POLL_MS = 500;
const GRACE_MS = 10_000;
const [ANSWER, REFUSAL] = Buffer.from("+-");

export function canPostQuestions(): boolean {
  return canAccess(DIRECTORY, W_OK) || (runsSystemd() && canAccess("/run/systemd", W_OK));
}

/** A running systemd starts agents when a question appears; any other agent has an inotify watch on the directory. */
export function isAgentListening(): boolean {
  if (runsSystemd()) return true;
  const { inode, device } = stat(DIRECTORY);
  const watch = ` ino:${inode.toString(16)} sdev:${(device.major * 2 ** 20 + device.minor).toString(16)} `;
  const ifThere = <T>(work: () => T): T | undefined => ignoring([ENOENT, EACCES, EPERM, ESRCH], work);
  const isWatch = (pid: string, fd: string): boolean =>
    readLink(`/proc/${pid}/fd/${fd}`) === "anon_inode:inotify" &&
    readString(`/proc/${pid}/fdinfo/${fd}`).includes(watch);
  return listDirectory("/proc")
    .filter(({ name }) => /^\d+$/.test(name))
    .some(({ name: pid }) =>
      ifThere(() => listDirectory(`/proc/${pid}/fd`))?.some(({ name }) => ifThere(() => isWatch(pid, name))),
    );
}

function questionFile({ message, id, echo, deadline, acceptsCached }: Question, socket: string): string {
  const left = (deadline - performance.now()) * 1000;
  const fields = {
    PID: process.pid,
    Socket: socket,
    AcceptCached: Number(acceptsCached),
    Echo: Number(echo === "yes"),
    NotAfter: Number.isFinite(left) ? Math.round(clockMicroseconds(CLOCK_MONOTONIC) + left) : 0,
    Silent: Number(echo === "no"),
    Message: escapeForTerminal(message),
    Icon: "drive-harddisk",
    ...(id !== undefined && { Id: escapeForTerminal(id) }),
  };
  return `[Ask]\n${Object.entries(fields)
    .map(([key, value]) => `${key}=${value}\n`)
    .join("")}`;
}

function withUmask<T>(mask: number, work: () => T): T {
  const previous = setUmask(mask);
  try {
    return work();
  } finally {
    setUmask(previous);
  }
}

export function askAgents(question: Question): Buffer[] {
  const suffix = randomBytes(8).toString("hex");
  const [socketPath, questionPath] = [`${DIRECTORY}/sck.${suffix}`, `${DIRECTORY}/ask.${suffix}`];
  using cleanUp = new DisposableStack();
  cleanUp.use(deferStopSignals());
  withUmask(0o022, () => ignoring([EEXIST], () => makeDirectory(DIRECTORY)));
  // The socket's mode is what keeps other users from answering.
  const socket = cleanUp.use(withUmask(0o177, () => unixSocket(SOCK_DGRAM, { bindTo: socketPath })));
  cleanUp.defer(() => {
    for (const path of [questionPath, socketPath]) ignoring([ENOENT], () => unlink(path));
  });
  withUmask(0o022, () => writeFileAtomically(questionPath, questionFile(question, socketPath)));

  const reply = allocateSecret(LARGEST_REPLY);
  // Installing systemd is enough to make the directory, so without a deadline somebody has to be there.
  let rollCall = Number.isFinite(question.deadline) ? Number.POSITIVE_INFINITY : performance.now() + GRACE_MS;
  while (!question.isObsolete?.()) {
    if (performance.now() > rollCall) {
      if (!isAgentListening()) throw new NoAnswer("there is no terminal, and no password agent is running");
      rollCall = Number.POSITIVE_INFINITY;
    }
    const left = question.deadline - performance.now();
    if (left <= 0) throw new NoAnswer("no agent answered in time");
    const length = awaitInput(socket, Math.min(left, POLL_MS)) ? read(socket, reply) : 0;
    if (length === 0) continue;
    if (reply[0] === REFUSAL) throw new NoAnswer("the question was cancelled");
    if (reply[0] === ANSWER) return length === 1 ? [reply.subarray(0, 0)] : splitSecrets(reply.subarray(1, length));
  }
  return [];
}
