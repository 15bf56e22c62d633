// Carries out what one event has to wait for: the tasks of the rules, and jobs for workers.

import { Failure } from "../../../native/failure.ts";
import { F_OK } from "../../../native/libc/abi.ts";
import { tryReadString } from "../../../native/libc/files/quiet-read.ts";
import { canAccess, type Descriptor } from "../../../native/libc/mod.ts";
import { Device } from "../../device/device.ts";
import { type EventOptions, RuleEvent } from "../engine/event.ts";
import { type Steps, type Task, Unread } from "../engine/tasks.ts";
import { type Children, ProgramFault, type TimeLimit } from "./children.ts";
import type { Coroutine } from "./coroutine.ts";
import type { JobInput, JobName, JobResult } from "./jobs.ts";
import type { Workers } from "./workers.ts";

export interface Staff {
  children: Children;
  workers: Workers;
  /** For a fault that every event would meet, such as a missing library. */
  warnOnce(message: string): void;
}

/** A Failure in a worker. */
export class JobFailure extends Failure {
  constructor(
    message: string,
    readonly errno: number | undefined,
  ) {
    super(message);
  }
}

/** Outside these, to read an attribute may mean to wait for hardware, or for the lock of a driver that does. */
const IN_MEMORY = /^\/sys\/(?!devices\/)|^\/sys\/devices\/(virtual\/(?!thermal|nvme)|system)/;
/** The kernel has had these at hand since it found the device. */
const CONSTANT =
  /\/(partition|size|ro|removable|type|vendor|device|class|subsystem_\w+|id[A-Z]\w+|b(Device|Interface)\w+)$/;

export class Errands {
  readonly event: RuleEvent;
  readonly #attributes = new Map<string, string | undefined>();
  /** Called before each task of the rules, and each command that has to be waited for. */
  beforeTask: () => void = () => {};
  /** The descriptor that the latest job gave back. */
  returned: Descriptor | undefined;

  constructor(
    kernel: ReadonlyMap<string, string>,
    private readonly context: { staff: Staff; limit: TimeLimit; options: EventOptions },
  ) {
    this.event = new RuleEvent(this.deviceFor(kernel), context.options);
  }

  deviceFor(kernel: ReadonlyMap<string, string>): Device {
    return Device.announced(kernel, (path) => {
      if (IN_MEMORY.test(path) || CONSTANT.test(path)) return tryReadString(path);
      if (this.#attributes.has(path) || !canAccess(path, F_OK)) return this.#attributes.get(path);
      throw new Unread(path);
    });
  }

  /** `what` names the job in messages, and `file` is given away with it. */
  *job<Name extends JobName>(
    name: Name,
    { input, what, file }: { input: JobInput<Name>; what: string; file?: Descriptor },
  ): Coroutine<JobResult<Name>> {
    const { event } = this;
    const { staff, limit } = this.context;
    const answer = yield* staff.workers.run({ name, input, what, limit, file });
    const { reports, properties, alternativeNames, failure, result } = answer.reply;
    this.returned = answer.file;
    reports.forEach(([level, message]) => void (level === "debug" ? event.note : event.warn)(message));
    properties.forEach(([key, value]) => void event.set(key, value));
    alternativeNames.forEach((alternative) => void event.alternativeNames.add(alternative));
    if (failure?.isLasting) staff.warnOnce(failure.message);
    if (failure !== undefined) throw new JobFailure(failure.message, failure.errno);
    return result as JobResult<Name>;
  }

  *runProgram(command: string): Coroutine<string> {
    return yield* this.context.staff.children.runProgram(command, this.event, this.context.limit);
  }

  *#perform(task: Task): Coroutine<string | undefined> {
    const { event } = this;
    if (task.kind === "program") return yield* this.runProgram(task.command);
    if (task.kind === "read")
      this.#attributes.set(task.path, yield* this.job("read", { input: task.path, what: task.path }));
    if (task.kind === "write") yield* this.job("write", { input: task, what: task.path });
    if (task.kind === "builtin") {
      const { command } = task;
      const [kernel, properties] = [[...event.device.kernelProperties()], [...event.properties()]];
      yield* this.job("builtin", {
        input: { command, action: event.action, kernel, properties },
        what: `'${command}'`,
      });
    }
    return undefined;
  }

  *follow(steps: Steps): Coroutine {
    for (let step = steps.next(); !step.done; ) {
      let result: string | undefined;
      this.beforeTask();
      try {
        result = yield* this.#perform(step.value);
      } catch (error) {
        if (error instanceof ProgramFault) this.event.warn(error.message);
        step = steps.throw(error);
        continue;
      }
      step = steps.next(result);
    }
  }
}
