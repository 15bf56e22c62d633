// Tells the supervisor how systemd-notify itself has ended. After a report that was sent, nothing more is said.

import { parseNotifyAddress } from "../../core/notify/address.ts";
import { sendReport } from "../../core/notify/send.ts";
import { Failure } from "../../native/failure.ts";
import { EINVAL } from "../../native/libc/abi.ts";
import { getEnv, SystemError } from "../../native/libc/mod.ts";
import { ExitError, Finished } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { Refusal } from "./options.ts";

function tell(...reports: string[]): void {
  const address = parseNotifyAddress(getEnv("NOTIFY_SOCKET") ?? "");
  try {
    if (address !== undefined) for (const text of reports) sendReport(address, text);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    log.debug(error.message);
  }
}

export function tellStatus(status: number): void {
  tell(`EXIT_STATUS=${status}`);
}

export function tellError(error: unknown): void {
  if (error instanceof Finished) tellStatus(0);
  else if (error instanceof ExitError) tellStatus(error.status);
  else
    tell(`ERRNO=${error instanceof SystemError || error instanceof Refusal ? error.errno : EINVAL}`, "EXIT_STATUS=1");
}
