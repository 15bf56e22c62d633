// Where diagnostics can go. Each target returns false if it is not there, and the next one is tried.

import { O_WRONLY, SOCK_DGRAM } from "../../../native/libc/abi.ts";
import { type Descriptor, open, STDERR, writeAll } from "../../../native/libc/mod.ts";
import { unixSocket } from "../../../native/libc/socket.ts";
import { stdout } from "./stdout.ts";

export interface LogRecord {
  /** A syslog level, 0 to 7. */
  level: number;
  /** The tool's name. */
  name: string;
  /** One line. */
  text: string;
}

export type TargetName = "console" | "console-prefixed" | "kmsg" | "journal" | "syslog";

const FACILITY_DAEMON = 3;

function send(connect: () => Descriptor, message: string): boolean {
  try {
    using target = connect();
    writeAll(target, message);
    return true;
  } catch {
    return false;
  }
}

function toConsole(line: string): boolean {
  try {
    // Under a pager, a line written straight to the terminal would be painted over.
    writeAll(stdout.redirection ?? STDERR, `${line}\n`);
  } catch {
    // Also the way out when the C library cannot be called.
    console.error("%s", line);
  }
  return true;
}

function syslogLine({ level, name, text }: LogRecord): string {
  return `<${FACILITY_DAEMON * 8 + level}>${name}[${process.pid}]: ${text}`;
}

export const TARGETS: Readonly<Record<TargetName, (record: LogRecord) => boolean>> = {
  console: ({ text }) => toConsole(text),
  "console-prefixed": ({ level, text }) => toConsole(`<${FACILITY_DAEMON * 8 + level}>${text}`),
  kmsg: (record) => send(() => open("/dev/kmsg", O_WRONLY), `${syslogLine(record)}\n`),
  syslog: (record) => send(() => unixSocket(SOCK_DGRAM, { connectTo: "/dev/log" }), syslogLine(record)),
  journal: ({ level, name, text }) =>
    send(
      () => unixSocket(SOCK_DGRAM, { connectTo: "/run/systemd/journal/socket" }),
      `PRIORITY=${level}\nSYSLOG_FACILITY=${FACILITY_DAEMON}\nSYSLOG_IDENTIFIER=${name}\nMESSAGE=${text}\n`,
    ),
};
