// The daemon's child processes: their ends, and the programs of rules.

import { Failure } from "../../../native/failure.ts";
import { EAGAIN, O_RDWR, SIGKILL } from "../../../native/libc/abi.ts";
import { SIGCHLD } from "../../../native/libc/daemon/abi.ts";
import { setNonBlocking } from "../../../native/libc/daemon/sockets.ts";
import { type Descriptor, ignoring, open, pipe } from "../../../native/libc/mod.ts";
import { type Child, type Ending, type SpawnOptions, spawn } from "../../../native/libc/processes/spawn.ts";
import type { EventLoop } from "../../daemon/loop.ts";
import { formatTimeSpan, MILLISECOND } from "../../time/span.ts";
import { commandWords } from "../builtins/mod.ts";
import type { RuleEvent } from "../engine/event.ts";
import { describeEnding, ProgramOutput, programPath } from "../programs.ts";
import { type Coroutine, outcomeOf } from "./coroutine.ts";

/** After this, a process that has survived the timeout's signal gets SIGKILL. */
const GRACE_MS = 10_000;
/** A pipe holds 64 KiB by default, and one read takes as much. */
const LAST_READS = 16;

export const formatMs = (ms: number): string => formatTimeSpan(ms * MILLISECOND, MILLISECOND);

export interface TimeLimit {
  /** On the clock of performance.now(). */
  deadline: number;
  /** The whole time that the event was given. */
  timeoutMs: number;
  signal: number;
}

/** The program could not be started, or was killed: a fault, where a status other than 0 is just an answer. */
export class ProgramFault extends Failure {}

/** What a program writes to one pipe. */
class Capture implements Disposable {
  readonly output = new ProgramOutput();
  readonly writer: Descriptor;
  readonly #reader: Descriptor;
  readonly #watch: { cancel(): void };

  constructor(loop: EventLoop, command: string) {
    ({ reader: this.#reader, writer: this.writer } = pipe(`the output of '${command}'`));
    setNonBlocking(this.#reader);
    this.#watch = loop.watch(this.#reader, () => this.#read() === 0 && this.#watch.cancel());
  }

  #read(): number | undefined {
    return ignoring([EAGAIN], () => this.output.readFrom(this.#reader));
  }

  /** Once the program has ended. What it has left running may hold the pipe open, and is not waited for. */
  finish(): string {
    for (let count = 0; count < LAST_READS && this.#read(); ) count++;
    return this.output.text;
  }

  [Symbol.dispose](): void {
    this.#watch.cancel();
    this.#reader.close();
    this.writer.close();
  }
}

export class Children {
  readonly #ends = new Map<Child, (ending: Ending) => void>();
  readonly #nothing = open("/dev/null", O_RDWR);

  constructor(private readonly loop: EventLoop) {
    loop.onSignal(SIGCHLD, () => {
      for (const [child, onEnd] of this.#ends) {
        const ending = child.tryWait();
        if (ending !== undefined && this.#ends.delete(child)) onEnd(ending);
      }
    });
  }

  /** In a process group of its own; the streams that `options` leaves out lead nowhere. */
  start(argv: readonly string[], options: SpawnOptions): Child {
    const { stdin = this.#nothing, stdout = this.#nothing, stderr = this.#nothing } = options;
    const child = spawn(argv, { ...options, stdin, stdout, stderr, leads: "group" });
    this.#ends.set(child, () => {});
    return child;
  }

  onEnd(child: Child, action: (ending: Ending) => void): void {
    this.#ends.set(child, action);
  }

  /** Does not wait for the end: a process that is stuck in a driver takes no signal. */
  abandon(child: Child, signal: number): void {
    child.killGroup(signal);
    const last = this.loop.after(GRACE_MS, () => child.killGroup(SIGKILL));
    this.onEnd(child, () => last.cancel());
  }

  /** The output of a program that succeeds; else a Failure. */
  *runProgram(command: string, event: RuleEvent, limit: TimeLimit): Coroutine<string> {
    const left = limit.deadline - performance.now();
    if (left <= 0)
      throw new ProgramFault(`'${command}' is not run: the event has had its ${formatMs(limit.timeoutMs)}`);
    const [name, ...args] = commandWords(command);
    if (name === undefined) throw new ProgramFault("The command is empty");
    using output = new Capture(this.loop, command);
    using errors = event.isTraced ? new Capture(this.loop, command) : undefined;
    event.note(`Running '${command}'`);
    let child: Child;
    try {
      const streams = { stdout: output.writer, stderr: errors?.writer };
      child = this.start([programPath(name), ...args], { env: event.environment(), ...streams });
    } catch (error) {
      throw error instanceof Failure ? new ProgramFault(error.message) : error;
    }
    for (const capture of [output, errors]) capture?.writer.close();
    const slow = this.loop.after(limit.timeoutMs / 3, () => event.warn(`'${command}' [${child.pid}] is taking long`));
    const ending = yield* this.#endOf(child, left);
    slow.cancel();
    if (ending === undefined) {
      this.abandon(child, limit.signal);
      throw new ProgramFault(
        `'${command}' [${child.pid}] is killed: the event has had its ${formatMs(limit.timeoutMs)}`,
      );
    }
    const text = output.finish();
    for (const line of errors ? `${text}\n${errors.finish()}`.split("\n") : [])
      if (line) event.note(`${name}: ${line}`);
    if (ending.status === 0) return text;
    throw new (ending.status === undefined ? ProgramFault : Failure)(describeEnding(command, ending));
  }

  #endOf(child: Child, timeoutMs: number): Coroutine<Ending | undefined> {
    return outcomeOf((settle) => {
      const timer = this.loop.after(timeoutMs, () => settle(() => undefined));
      this.onEnd(child, (ending) => {
        timer.cancel();
        settle(() => ending);
      });
    });
  }
}
