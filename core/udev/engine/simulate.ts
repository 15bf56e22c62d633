// `udevadm test`: the rules for one event, with no effect on the system. Of programs, only udev's own helpers run,
// which just read.

import { Failure } from "../../../native/failure.ts";
import { O_RDWR, SIGKILL } from "../../../native/libc/abi.ts";
import { type Descriptor, open, pipe } from "../../../native/libc/mod.ts";
import { spawn } from "../../../native/libc/processes/spawn.ts";
import { waitForInput } from "../../../native/libc/processes/wait.ts";
import type { Device } from "../../device/device.ts";
import { commandWords, runBuiltin } from "../builtins/mod.ts";
import { describeEnding, ProgramOutput, programPath } from "../programs.ts";
import { RuleEvent } from "./event.ts";
import { applyRules } from "./mod.ts";
import type { RuleSet } from "./rule-set.ts";
import type { Task } from "./tasks.ts";

const HELPERS = ["ata_id", "cdrom_id", "dmi_memory_id", "fido_id", "mtd_probe", "scsi_id"];
/** With these, cdrom_id acts on the drive. */
const TRAY_OPTIONS = /^(--(lock|unlock|eject)-media|-[lue])$/;
const TIMEOUT_MS = 180_000;

export interface Simulation {
  action: string;
  rules: RuleSet;
  /** Hears of each rule that applies, and of all that is skipped or fails. */
  trace(message: string): void;
}

/** Undefined if the output has not ended in time. */
function readOutput(reader: Descriptor): string | undefined {
  const deadline = performance.now() + TIMEOUT_MS;
  const output = new ProgramOutput();
  while (waitForInput([reader], { timeoutMs: deadline - performance.now() }).length > 0) {
    if (output.readFrom(reader) === 0) return output.text;
  }
  return undefined;
}

/** The program's output; a Failure unless it succeeds. One that is not run counts as succeeding in silence. */
function runHelper(event: RuleEvent, command: string): string {
  const [program = "", ...words] = commandWords(command);
  if (!HELPERS.includes(program)) {
    event.note(`Would run '${command}'; taking it to succeed with no output`);
    return "";
  }
  const args = program === "cdrom_id" ? words.filter((word) => !TRAY_OPTIONS.test(word)) : words;
  const { reader, writer } = pipe(`the output of ${program}`);
  using output = reader;
  using input = writer;
  using nothing = open("/dev/null", O_RDWR);
  const child = spawn([programPath(program), ...args], { env: event.environment(), stdin: nothing, stdout: input });
  input.close();
  const text = readOutput(output);
  if (text === undefined) child.kill(SIGKILL);
  const ending = child.wait();
  if (ending.status === 0 && text !== undefined) return text;
  throw new Failure(describeEnding(command, ending));
}

function perform(event: RuleEvent, task: Task): string | undefined {
  if (task.kind === "program") return runHelper(event, task.command);
  if (task.kind === "builtin") runBuiltin(task.command, event);
  if (task.kind === "write") event.note(`Would write '${task.text}' to ${task.path}`);
  return undefined;
}

export function simulate(device: Device, { action, rules, trace }: Simulation): RuleEvent {
  const event = new RuleEvent(device, {
    action,
    report: (_, message) => trace(message),
    isTraced: true,
    seesEarlierTags: true,
  });
  const steps = applyRules(event, rules);
  for (let step = steps.next(); !step.done; ) {
    let result: string | undefined;
    try {
      result = perform(event, step.value);
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next(result);
  }
  event.markAsUnfinished();
  return event;
}
