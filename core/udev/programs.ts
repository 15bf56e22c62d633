// The programs that rules name in PROGRAM, IMPORT{program} and RUN.

import { decodeTerminated } from "../../native/bytes.ts";
import { F_OK } from "../../native/libc/abi.ts";
import { canAccess, type Descriptor, read } from "../../native/libc/mod.ts";
import type { Ending } from "../../native/libc/processes/spawn.ts";

/** The second is for systems whose /lib is no link to /usr/lib. */
const HELPER_DIRECTORIES = ["/usr/lib/udev", "/lib/udev"];
const LONGEST_OUTPUT = 16 * 1024 - 1;

const chunk = Buffer.allocUnsafeSlow(64 * 1024);

export function programPath(name: string): string {
  if (name.startsWith("/")) return name;
  const paths = HELPER_DIRECTORIES.map((directory) => `${directory}/${name}`);
  return paths.find((path) => canAccess(path, F_OK)) ?? (paths[0] as string);
}

export function describeEnding(command: string, { status, signal }: Ending): string {
  return `'${command}' ended with ${status === undefined ? `signal ${signal}` : `status ${status}`}`;
}

/** The start of what a program writes; the rest is read and dropped. */
export class ProgramOutput {
  #kept = Buffer.alloc(0);
  isCut = false;

  /** One read; returns its length. */
  readFrom(pipe: Descriptor): number {
    const count = read(pipe, chunk);
    const room = LONGEST_OUTPUT - this.#kept.length;
    if (count > 0 && room > 0) this.#kept = Buffer.concat([this.#kept, chunk.subarray(0, Math.min(count, room))]);
    this.isCut ||= count > room;
    return count;
  }

  /** Without the line that was cut short, if there are others. */
  get text(): string {
    const text = decodeTerminated(this.#kept);
    return this.isCut ? text.slice(0, text.lastIndexOf("\n") + 1) || text : text;
  }
}
