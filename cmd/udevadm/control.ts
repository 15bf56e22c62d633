import { parseLogLevel } from "../../core/text/log-level.ts";
import { MINUTE } from "../../core/time/span.ts";
import { type Request, sendRequests } from "../../core/udev/control.ts";
import { installCredentials } from "../../core/udev/credentials.ts";
import { UsageError } from "../shared/exit.ts";
import {
  BadValue,
  expecting,
  integerValue,
  type Option,
  type OptionTable,
  parseOptions,
} from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { refuseOperands, skipsInChroot, timeoutOption, versionOption } from "./common.ts";

interface Settings {
  requests: Request[];
  timeout: number;
  loadsCredentials?: boolean;
}

/** The order in which requests are sent, whatever that of the options; of a group, the last one given counts. */
const ORDER: readonly (readonly Request["kind"][])[] = [
  ["log-level"],
  ["stop-queue", "start-queue"],
  ["reload"],
  ["property"],
  ["children-max"],
  ["ping"],
];

const request =
  (kind: Extract<Request, { value?: undefined }>["kind"]) =>
  ({ requests }: Settings) =>
    requests.push({ kind });

const options: Option<Settings>[] = [
  { long: "exit", short: "e", help: "End udevd, and wait for that", apply: request("exit") },
  {
    long: "reload",
    short: "R",
    aliases: ["reload-rules"],
    help: "Read the rules and databases again",
    apply: request("reload"),
  },
  { long: "stop-exec-queue", short: "s", help: "Only queue new events", apply: request("stop-queue") },
  { long: "start-exec-queue", short: "S", help: "Process events again", apply: request("start-queue") },
  { long: "ping", help: "Wait for udevd to answer", apply: request("ping") },
  {
    long: "log-level",
    short: "l",
    aliases: ["log-priority"],
    value: "LEVEL",
    help: "Set udevd's log level",
    apply: (s, level) =>
      s.requests.push({ kind: "log-level", value: expecting("a level such as info or 7", parseLogLevel(level)) }),
  },
  {
    long: "property",
    short: "p",
    aliases: ["env"],
    value: "KEY=VALUE",
    help: "Set a property for all events; an empty VALUE unsets it",
    apply(settings, value) {
      if (!value.includes("=")) throw new BadValue("KEY=VALUE");
      settings.requests.push({ kind: "property", value });
    },
  },
  {
    long: "children-max",
    short: "m",
    value: "N",
    help: "Process at most N events at once; 0 lets udevd choose",
    apply: (s, count) => s.requests.push({ kind: "children-max", value: integerValue(count, { max: 2 ** 31 - 1 }) }),
  },
  {
    long: "load-credentials",
    help: "Copy the credentials udev.conf.* and udev.rules.* to /run/udev",
    apply: (s) => (s.loadsCredentials = true),
  },
  timeoutOption("Wait this long for an answer, 60s by default"),
  versionOption,
];

export const table: OptionTable<Settings> = {
  name: "udevadm control",
  summary: "Send requests to udevd.",
  usage: ["OPTION..."],
  groups: [{ title: "Options", options }],
};

function arrange(requests: readonly Request[]): Request[] {
  if (requests.some(({ kind }) => kind === "exit")) return [{ kind: "exit" }];
  return ORDER.flatMap((kinds) => {
    const group = requests.filter(({ kind }) => kinds.includes(kind));
    return kinds.includes("property") ? group : group.slice(-1);
  });
}

export async function run(args: string[]): Promise<number> {
  const settings: Settings = { requests: [], timeout: MINUTE };
  refuseOperands(parseOptions(table, args, settings), "control");
  const { requests, timeout, loadsCredentials } = settings;
  if (skipsInChroot("control")) return 0;
  if (requests.length === 0 && !loadsCredentials) throw new UsageError("A request is needed, such as --reload");
  for (const path of loadsCredentials ? installCredentials() : []) log.info(`Wrote ${path} from a credential`);
  if (requests.length > 0) await sendRequests(arrange(requests), timeout);
  return 0;
}
