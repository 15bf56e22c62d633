// Where diagnostics can go. Each target returns false if it is not there, and the next one is tried.

import { O_WRONLY, SOCK_DGRAM } from "../../../native/libc/abi.ts";
import { type Descriptor, errnoText, open, STDERR, writeAll } from "../../../native/libc/mod.ts";
import { unixSocket } from "../../../native/libc/network/socket.ts";
import { stdout } from "./stdout.ts";
import { columns } from "./terminal.ts";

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
const HIGHEST_ERRNO = 133;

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
    // Under a pager, a line written straight to the terminal would be painted over, and a long one cut off.
    const pager = stdout.redirection;
    writeAll(pager ?? STDERR, `${pager === undefined ? line : Bun.wrapAnsi(line, columns(), { hard: true })}\n`);
  } catch {
    // Also the way out when the C library cannot be called.
    console.error("%s", line);
  }
  return true;
}

function syslogLine({ level, name, text }: LogRecord): string {
  return `<${FACILITY_DAEMON * 8 + level}>${name}[${process.pid}]: ${text}`;
}

/** Every message keeps the C library's text for its cause, however often it was reworded on its way here. */
function errnoIn(text: string): number | undefined {
  const clauses = new Set(text.split(/[:;] | \(/).slice(1));
  for (let errno = 1; errno <= HIGHEST_ERRNO; errno++) if (clauses.has(errnoText(errno))) return errno;
  return undefined;
}

function journalEntry({ level, name, text }: LogRecord): string {
  const errno = errnoIn(text);
  // Only the main thread logs, and its ID is that of the process.
  const fields = [`PRIORITY=${level}`, `SYSLOG_FACILITY=${FACILITY_DAEMON}`, `TID=${process.pid}`];
  if (errno !== undefined) fields.push(`ERRNO=${errno}`);
  return `${[...fields, `SYSLOG_IDENTIFIER=${name}`, `MESSAGE=${text}`].join("\n")}\n`;
}

export const TARGETS: Readonly<Record<TargetName, (record: LogRecord) => boolean>> = {
  console: ({ text }) => toConsole(text),
  "console-prefixed": ({ level, text }) => toConsole(`<${FACILITY_DAEMON * 8 + level}>${text}`),
  kmsg: (record) => send(() => open("/dev/kmsg", O_WRONLY), `${syslogLine(record)}\n`),
  syslog: (record) => send(() => unixSocket(SOCK_DGRAM, { connectTo: "/dev/log" }), syslogLine(record)),
  journal: (record) =>
    send(() => unixSocket(SOCK_DGRAM, { connectTo: "/run/systemd/journal/socket" }), journalEntry(record)),
};
