// Programs in PROGRAM and IMPORT{program}. A simulation runs only udev's own helpers, which just read.

import { decodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import { O_RDWR, SIGKILL } from "../../../native/libc/abi.ts";
import { type Descriptor, open, pipe, read } from "../../../native/libc/mod.ts";
import { spawn } from "../../../native/libc/spawn.ts";
import { waitForInput } from "../../../native/libc/wait.ts";
import { commandWords } from "../builtins/mod.ts";
import type { SimulatedEvent } from "./event.ts";

const HELPERS = ["ata_id", "cdrom_id", "dmi_memory_id", "fido_id", "mtd_probe", "scsi_id"];
const HELPER_DIRECTORY = "/usr/lib/udev";
/** With these, cdrom_id acts on the drive. */
const TRAY_OPTIONS = /^(--(lock|unlock|eject)-media|-[lue])$/;
const TIMEOUT_MS = 180_000;
const LONGEST_OUTPUT = 16 * 1024;

/** Undefined if the output has not ended in time. */
function readOutput(reader: Descriptor): string | undefined {
  const deadline = performance.now() + TIMEOUT_MS;
  const kept = Buffer.alloc(LONGEST_OUTPUT);
  for (let size = 0; waitForInput([reader], { timeoutMs: deadline - performance.now() }).length > 0; ) {
    const count = read(reader, size < kept.length ? kept.subarray(size) : Buffer.alloc(LONGEST_OUTPUT));
    if (count === 0) return decodeBytes(kept, 0, size).replace(/\0.*/s, "");
    size = Math.min(size + count, kept.length);
  }
  return undefined;
}

/** The program's output; a Failure unless it succeeds. One that is not run counts as succeeding in silence. */
export function runProgram(event: SimulatedEvent, command: string): string {
  const [program = "", ...words] = commandWords(command);
  if (!HELPERS.includes(program)) {
    event.note(`Would run '${command}'; taking it to succeed with no output`);
    return "";
  }
  const args = program === "cdrom_id" ? words.filter((word) => !TRAY_OPTIONS.test(word)) : words;
  const env = Object.fromEntries([...event.properties()].filter(([name]) => !name.startsWith(".")));
  const { reader, writer } = pipe(`the output of ${program}`);
  using output = reader;
  using input = writer;
  using nothing = open("/dev/null", O_RDWR);
  const child = spawn([`${HELPER_DIRECTORY}/${program}`, ...args], { env, stdin: nothing, stdout: input });
  input.close();
  const text = readOutput(output);
  if (text === undefined) child.kill(SIGKILL);
  const { status, signal } = child.wait();
  if (status === 0 && text !== undefined) return text;
  throw new Failure(`'${command}' ended with ${status === undefined ? `signal ${signal}` : `status ${status}`}`);
}
