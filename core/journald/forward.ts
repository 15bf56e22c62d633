// Copies of messages for a syslog daemon, the kernel's log and the console. None of them can make the daemon wait.

import * as abi from "../../native/libc/abi.ts";
import { sendMessage } from "../../native/libc/daemon/messages.ts";
import { writeOnce } from "../../native/libc/daemon/untrusted.ts";
import { tryReadString } from "../../native/libc/files/quiet-read.ts";
import { type Descriptor, hasErrno, open, SystemError } from "../../native/libc/mod.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { breakDownTime } from "../../native/libc/time.ts";
import type { EventLoop } from "../daemon/loop.ts";
import type { Stamp } from "../journal/file/entry.ts";
import { parseBoolean } from "../text/boolean.ts";
import { escapeForTerminal } from "../text/escape.ts";
import { formatHourMinute, twoDigits } from "../time/format.ts";
import { SECOND } from "../time/span.ts";
import type { Client } from "./client/clients.ts";
import type { Config } from "./config.ts";
import { FACILITY_USER, LEVEL_MASK, type Message, TO_CONSOLE, TO_KMSG, TO_SYSLOG } from "./message.ts";
import { type Log, MESSAGE_IDS, type Note } from "./notes.ts";

const MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec";
const REPORT_MISSED_MS = 30_000;

/** Facility 0 is the kernel's alone. */
const withFacility = (priority: number): number => (priority > LEVEL_MASK ? priority : priority | FACILITY_USER);

function textWithSender({ identifier, text }: Message, { pid, facts }: Client): string {
  const name = identifier.isPresent ? identifier.toString() : (facts.COMM ?? "");
  return `${name}[${pid}]: ${text}`;
}

function syslogTime(microseconds: number): string {
  const time = breakDownTime(Math.floor(microseconds / SECOND));
  if (time === undefined) return "";
  const day = `${MONTHS.slice(3 * time.month - 3, 3 * time.month)} ${String(time.day).padStart(2)}`;
  return `${day} ${formatHourMinute(time)}:${twoDigits(time.second)} `;
}

export interface ForwarderOptions {
  loop: EventLoop;
  config: Config;
  /** Where a syslog daemon listens. */
  syslogSocket: string;
  log: Log;
  note(note: Note): void;
}

export class Forwarder {
  /** The TO_* bits of the configuration. */
  readonly targets: number;
  readonly #showsTime = parseBoolean(tryReadString("/sys/module/printk/parameters/time")?.trim() ?? "");
  #socket: Descriptor | undefined;
  #missed = 0;

  constructor(readonly options: ForwarderOptions) {
    const { ForwardToSyslog, ForwardToKMsg, ForwardToConsole } = options.config;
    this.targets =
      (ForwardToSyslog ? TO_SYSLOG : 0) | (ForwardToKMsg ? TO_KMSG : 0) | (ForwardToConsole ? TO_CONSOLE : 0);
  }

  forward(message: Message, client: Client, stamp: Stamp): void {
    const { config } = this.options;
    const targets = this.targets | message.forwardTo;
    const level = message.priority & LEVEL_MASK;
    const prefix = `<${withFacility(message.priority)}>`;
    if (targets & TO_SYSLOG && level <= config.MaxLevelSyslog) {
      const { bytes, start, end, isPresent } = message.raw;
      const line = isPresent
        ? bytes.subarray(start, end)
        : prefix + syslogTime(stamp.realtime) + textWithSender(message, client);
      this.#toSyslog(line, client);
    }
    if (targets & TO_KMSG && level <= config.MaxLevelKMsg) {
      this.#toDevice("/dev/kmsg", `${prefix}${textWithSender(message, client)}\n`);
    }
    if (targets & TO_CONSOLE && level <= config.MaxLevelConsole) {
      const time = this.#showsTime ? `[${(stamp.monotonic / SECOND).toFixed(6).padStart(12)}] ` : "";
      const lines = textWithSender(message, client).replace(/[^\n\t]+/g, escapeForTerminal);
      this.#toDevice(config.TTYPath, `${time}${lines}\n`);
    }
  }

  /** Opened each time: a console may have been hung up, and the kernel rations the lines of each open /dev/kmsg. */
  #toDevice(path: string, line: string): void {
    try {
      using device = open(path, abi.O_WRONLY | abi.O_NONBLOCK | abi.O_APPEND);
      writeOnce(device, line);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      this.options.log.warn(`${error.message}; a message is not forwarded`);
    }
  }

  /** In the sender's name, if it still runs and we may. */
  #toSyslog(line: Buffer | string, sender: Client | undefined): void {
    const { loop, syslogSocket, log, note } = this.options;
    const credentials = sender?.pid ? { pid: sender.pid, uid: sender.uid, gid: sender.gid } : undefined;
    try {
      this.#socket ??= unixSocket(abi.SOCK_DGRAM, {});
      sendMessage(this.#socket, line, { to: syslogSocket, credentials, wait: false });
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      const { errno, message } = error;
      if (credentials && (errno === abi.ESRCH || errno === abi.EPERM)) this.#toSyslog(line, undefined);
      else if (errno !== abi.EAGAIN) (hasErrno(error, abi.ENOENT, abi.ECONNREFUSED) ? log.debug : log.warn)(message);
      else if (this.#missed++ === 0) {
        loop.after(REPORT_MISSED_MS, () => {
          note({
            MESSAGE_ID: MESSAGE_IDS.missedSyslog,
            MESSAGE: `The syslog daemon was too slow for ${this.#missed} messages.`,
          });
          this.#missed = 0;
        });
      }
    }
  }
}
