// Signals as a descriptor.
//
// signalfd(2) needs a signal blocked in every thread, which Bun's own threads rule out, and JavaScript cannot run in
// a handler. So the handler is a few machine instructions that write the start of its siginfo_t to a pipe. Any
// thread may run it, it leaves errno alone, and children inherit no mask.

import { byArchitecture } from "../../abi.ts";
import { EAGAIN, sigset } from "../abi.ts";
import { type Descriptor, pipe, read } from "../descriptor.ts";
import { checked, ignoring, libc } from "../errno.ts";
import * as abi from "./abi.ts";
import { executableCopy } from "./pages.ts";
import { setNonBlocking } from "./sockets.ts";

const c = libc.functions({
  sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  sigaddset: { args: ["ptr", "i32"], returns: "i32" },
  sigprocmask: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  setitimer: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  __libc_current_sigrtmin: { args: [], returns: "i32" },
});

const RECORD = 32;

export interface Signal {
  number: number;
  /** The sender; for SIGCHLD, the child. */
  pid: number;
  uid: number;
  /** What sigqueue(3) sent along. */
  value: number;
}

const words = (...values: number[]): Uint8Array => new Uint8Array(Uint32Array.from(values).buffer);

/** `write(fd, info, RECORD)`. The handler's second argument is already where the system call wants it. */
function handlerCode(fd: number): Uint8Array {
  return byArchitecture({
    x64: Uint8Array.of(
      ...[0xbf, ...words(fd)], // mov edi, fd
      ...[0xba, ...words(RECORD)], // mov edx, RECORD
      ...[0xb8, ...words(abi.SYS_write)], // mov eax, SYS_write
      ...[0x0f, 0x05], // syscall
      0xc3, // ret
    ),
    arm64: words(
      0x52800000 | ((fd & 0xffff) << 5), // movz w0, fd
      0x72a00000 | ((fd >>> 16) << 5), // movk w0, fd >> 16, lsl 16
      0x52800002 | (RECORD << 5), // movz w2, RECORD
      0x52800008 | (abi.SYS_write << 5), // movz w8, SYS_write
      0xd4000001, // svc 0
      0xd65f03c0, // ret
    ),
  });
}

/** SIGRTMIN + `offset`, as this C library counts. */
export function realtimeSignal(offset: number): number {
  return c.__libc_current_sigrtmin() + offset;
}

const alarmTimes = Buffer.alloc(abi.intervalTimer.size);

/** Has SIGALRM sent every so many milliseconds, fewer than 1,000; 0 stops that. */
export function repeatAlarm(milliseconds: number): void {
  alarmTimes.writeInt32LE(milliseconds * 1000, abi.intervalTimer.offsets["it_interval.tv_usec"]);
  alarmTimes.writeInt32LE(milliseconds * 1000, abi.intervalTimer.offsets["it_value.tv_usec"]);
  c.setitimer(abi.ITIMER_REAL, alarmTimes, null);
}

/** It lasts as long as the process, since a handler may be running at any time. */
export class SignalQueue {
  /** Readable while signals are queued. */
  readonly file: Descriptor;
  readonly #action = Buffer.alloc(abi.signalAction.size);
  readonly #records = Buffer.alloc(64 * RECORD);

  constructor() {
    const { reader, writer } = pipe("the signal queue");
    setNonBlocking(reader);
    setNonBlocking(writer);
    this.file = reader;
    const { sa_sigaction, sa_flags } = abi.signalAction.offsets;
    this.#action.writeBigUInt64LE(BigInt(executableCopy(handlerCode(writer.fd))), sa_sigaction);
    this.#action.writeInt32LE(abi.SA_SIGINFO | abi.SA_RESTART, sa_flags);
  }

  /** From now on `signal` is queued, even if the parent left it blocked or ignored. */
  catch(signal: number): void {
    checked(() => c.sigaction(signal, this.#action, null), `catch signal ${signal}`);
    const set = Buffer.alloc(sigset.size);
    c.sigaddset(set, signal);
    c.sigprocmask(abi.SIG_UNBLOCK, set, null);
  }

  /** Some of what is queued, without waiting. */
  take(): Signal[] {
    const records = this.#records;
    const size = ignoring([EAGAIN], () => read(this.file, records)) ?? 0;
    const field = abi.signalInfo.offsets;
    return Array.from({ length: size / RECORD }, (_, index) => ({
      number: records.readInt32LE(index * RECORD + field.si_signo),
      pid: records.readInt32LE(index * RECORD + field.si_pid),
      uid: records.readUInt32LE(index * RECORD + field.si_uid),
      value: records.readInt32LE(index * RECORD + field.si_int),
    }));
  }
}
