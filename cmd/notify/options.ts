import { parseInteger } from "../../core/text/integer.ts";
import { ERANGE } from "../../native/libc/abi.ts";
import { getEnv } from "../../native/libc/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { userValue } from "../shared/options/lookups.ts";
import { expecting, type Flag, integerValue, type OptionTable } from "../shared/options/mod.ts";

type Switch = "ready" | "reloading" | "stopping" | "booted" | "noBlock" | "exec" | "fork" | "quiet";

export interface Settings extends Partial<Record<Switch, boolean>> {
  status?: string;
  pid?: number;
  user?: { uid: number; gid?: number };
  fds: number[];
  fdName?: string;
}

/** A wrong option for which the supervisor is told another number than EINVAL. */
export class Refusal extends UsageError {
  constructor(
    message: string,
    readonly errno: number,
  ) {
    super(message);
  }
}

/** The script that called us. If that is the supervisor itself, we are the service. */
export function callerPid(): number {
  return process.ppid <= 1 || String(process.ppid) === getEnv("MANAGERPID") ? process.pid : process.ppid;
}

function pidValue(text = ""): number {
  if (text === "" || text === "auto") return callerPid();
  if (text === "self" || text === "parent") return text === "self" ? process.pid : process.ppid;
  const pid = expecting("a process ID, auto, self or parent", parseInteger(text, { max: 2 ** 31 - 1 }));
  if (pid === 0) throw new Refusal("Cannot use --pid=0: process IDs start at 1", ERANGE);
  return pid;
}

function flag(member: Switch, option: Omit<Flag<Settings>, "apply">): Flag<Settings> {
  return { ...option, apply: (settings) => Object.assign(settings, { [member]: true }) };
}

export const table: OptionTable<Settings> = {
  name: "systemd-notify",
  summary: "Report to the supervisor at $NOTIFY_SOCKET, or to the host of a virtual machine.",
  usage: [
    "[OPTION...] [VARIABLE=VALUE...]",
    "[OPTION...] --exec [VARIABLE=VALUE...] ; -- COMMAND...",
    "[--quiet] --fork -- COMMAND...",
  ],
  groups: [
    {
      title: "The report",
      options: [
        flag("ready", { long: "ready", help: "Start-up or reloading is done: READY=1" }),
        flag("reloading", { long: "reloading", help: "Reloading begins: RELOADING=1, with the time" }),
        flag("stopping", { long: "stopping", help: "Shutdown begins: STOPPING=1" }),
        {
          long: "status",
          value: "TEXT",
          help: "A line for people to read",
          apply: (settings, status) => Object.assign(settings, { status }),
        },
        {
          long: "pid",
          value: "PID",
          optional: true,
          help: "Name the main process: a number, self, parent, or by default the caller",
          apply: (settings, value) => Object.assign(settings, { pid: pidValue(value) }),
        },
        {
          long: "fd",
          value: "N",
          help: "Send this open descriptor along; may be repeated",
          apply: (settings, value) => settings.fds.push(integerValue(value, { max: 2 ** 31 - 1 })),
        },
        {
          long: "fdname",
          value: "NAME",
          help: "The name under which to store the descriptors",
          apply(settings, value) {
            settings.fdName = expecting("printable ASCII without a colon", /^[ -9;-~]{0,255}$/.exec(value)?.[0]);
          },
        },
      ],
    },
    {
      title: "Options",
      options: [
        {
          long: "uid",
          value: "USER",
          help: "Send as this user",
          apply: (settings, value) => Object.assign(settings, { user: userValue(value) }),
        },
        flag("noBlock", { long: "no-block", help: "Do not wait until the report has been taken in" }),
        flag("exec", { long: "exec", help: "Then become the command after the ;" }),
        flag("booted", { long: "booted", help: "Send nothing; exit 0 if systemd runs this system" }),
        flag("fork", { long: "fork", extension: true, help: "Start a daemon, print its PID and wait for its READY=1" }),
        flag("quiet", { long: "quiet", short: "q", extension: true, help: "Do not print that PID" }),
      ],
    },
  ],
};
