// Reports to the supervisor at $NOTIFY_SOCKET, as sd_notify(3) describes.

import { EAGAIN, SOCK_DGRAM } from "../../native/libc/abi.ts";
import { sendMessage } from "../../native/libc/daemon/messages.ts";
import { getEnv, SystemError } from "../../native/libc/mod.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { parseNotifyAddress } from "../notify/address.ts";
import { sendReport } from "../notify/send.ts";
import type { EventLoop } from "./loop.ts";

const RETRY_MS = 50;

/** It never waits for a local supervisor, which may itself be waiting for this daemon. Without $NOTIFY_SOCKET it does nothing. */
export class Supervisor {
  readonly #address = getEnv("NOTIFY_SOCKET");
  readonly #loop: EventLoop;
  readonly #warn: (message: string) => void;
  readonly #unsent = new Set<string>();
  #hasWarned = false;

  /** Starts feeding the watchdog, if $WATCHDOG_USEC asks for it. Children do not inherit the variables. */
  constructor(loop: EventLoop, warn: (message: string) => void) {
    this.#loop = loop;
    this.#warn = warn;
    const intervalMs = Number(getEnv("WATCHDOG_USEC")) / 2000;
    const isForUs = Number(getEnv("WATCHDOG_PID") ?? process.pid) === process.pid;
    for (const name of ["NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"]) delete process.env[name];
    const feed = (): void => {
      this.notify("WATCHDOG=1");
      loop.after(intervalMs, feed);
    };
    if (this.#address && isForUs && intervalMs > 0) loop.after(0, feed);
  }

  /** Sends assignments such as "READY=1" and "STATUS=..." as one message. */
  notify(...assignments: string[]): void {
    const isWaiting = this.#unsent.size > 0;
    this.#unsent.add(assignments.join("\n"));
    if (!isWaiting) this.#send();
  }

  #send(): void {
    for (const message of this.#unsent) {
      try {
        const address = parseNotifyAddress(this.#address ?? "");
        if (address?.vsock) sendReport(address, message);
        else if (this.#address) {
          using socket = unixSocket(SOCK_DGRAM, {});
          sendMessage(socket, message, { to: this.#address, wait: false });
        }
      } catch (error) {
        if (!(error instanceof SystemError)) throw error;
        if (error.errno === EAGAIN) return void this.#loop.after(RETRY_MS, () => this.#send());
        if (!this.#hasWarned) this.#warn(`${error.message}; the supervisor gets no reports`);
        this.#hasWarned = true;
      }
      this.#unsent.delete(message);
    }
  }
}
