// Options and habits that several of udevadm's commands share.

import { isInChroot } from "../../core/system/chroot.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { STDOUT } from "../../native/libc/mod.ts";
import { isTerminal } from "../../native/libc/terminal.ts";
import { UsageError } from "../shared/exit.ts";
import { choiceValue, type Flag, finishWith, timeSpanValue, type ValueOption } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { SYSTEMD_VERSION } from "../shared/version.ts";

const ACTIONS = ["add", "remove", "change", "move", "online", "offline", "bind", "unbind"];

/** Scripts compare it as an integer. */
export function showVersion(): never {
  finishWith(`${SYSTEMD_VERSION}\n`);
}

export const versionOption: Flag<unknown> = {
  long: "version",
  short: "V",
  help: "Show the version",
  apply: showVersion,
};

export function actionOption(short: string, help: string): ValueOption<{ action: string }> {
  return {
    long: "action",
    short,
    value: "ACTION",
    choices: ACTIONS,
    help: `${help}; 'help' lists the actions`,
    apply(settings, value) {
      if (value === "help") finishWith(`${ACTIONS.join("\n")}\n`);
      settings.action = choiceValue(value, ACTIONS);
    },
  };
}

/** The timeout is in microseconds. */
export function timeoutOption(help: string): ValueOption<{ timeout: number }> {
  return { long: "timeout", short: "t", value: "TIME", help, apply: (s, value) => (s.timeout = timeSpanValue(value)) };
}

export function refuseOperands(operands: readonly string[], command: string): void {
  if (operands.length > 0) throw new UsageError(`Unexpected argument '${operands[0]}': ${command} takes none`);
}

/** In a chroot the devices and the daemon are the host's, so package scripts must not act on them. */
export function skipsInChroot(command: string): boolean {
  if (!isInChroot()) return false;
  log.info(`Skipping udevadm ${command} in a chroot; set SYSTEMD_IGNORE_CHROOT=1 to run it anyway`);
  return true;
}

let isForPerson: boolean | undefined;

/** Text that a device or a file chose: escaped for a terminal, exact for a program. */
export function shown(text: string): string {
  isForPerson ??= isTerminal(STDOUT);
  return isForPerson ? escapeForTerminal(text) : text;
}
