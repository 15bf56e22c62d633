// udevadm(8) of systemd 257, with `cat` of 258. docs/udevadm.md says where it deviates.

import { UsageError } from "../shared/exit.ts";
import {
  type AnyTable,
  finishWith,
  helpText,
  type OptionTable,
  parseOptions,
  type Verb,
} from "../shared/options/mod.ts";
import { setLogLevel } from "../shared/output/log.ts";
import { defineTool } from "../shared/tool.ts";
import { showVersion, versionOption } from "./common.ts";

interface LazyVerb extends Verb {
  load(): Promise<{ table: AnyTable; run(args: string[]): number | Promise<number> }>;
}

const VERBS: readonly LazyVerb[] = [
  { name: "info", help: "Show devices, from sysfs and the udev database", load: () => import("./info/mod.ts") },
  { name: "trigger", help: "Make the kernel repeat device events", load: () => import("./trigger.ts") },
  { name: "settle", help: "Wait until udevd has no more events to process", load: () => import("./settle.ts") },
  { name: "wait", help: "Wait for devices to appear or go", load: () => import("./wait.ts") },
  { name: "lock", help: "Run a command while udevd keeps off a disk", load: () => import("./lock.ts") },
  { name: "monitor", help: "Print device events as they happen", load: () => import("./monitor.ts") },
  { name: "control", help: "Send requests to udevd", load: () => import("./control.ts") },
  { name: "verify", help: "Check rules files", load: () => import("./verify.ts") },
  { name: "cat", help: "Show rules files", load: () => import("./cat.ts") },
  { name: "test", help: "Show what the rules would do for a device", load: () => import("./simulate.ts") },
  { name: "test-builtin", help: "Show what a builtin finds for a device", load: () => import("./builtin.ts") },
  { name: "hwdb", help: "Compile or query the hardware database", load: () => import("./hwdb.ts") },
];

const table: OptionTable<object> = {
  name: "udevadm",
  summary: "Examine devices, their events and their rules. Each command has its own --help.",
  usage: ["[OPTION...] COMMAND [COMMAND-OPTION...]"],
  verbs: VERBS,
  groups: [
    {
      title: "Options",
      options: [
        { long: "debug", short: "d", help: "Print debugging messages", apply: () => setLogLevel("debug") },
        versionOption,
      ],
    },
  ],
  stopsAtOperand: true,
};

export const tables = async (): Promise<AnyTable[]> => [
  table,
  ...(await Promise.all(VERBS.map(async (verb) => (await verb.load()).table))),
];

export default defineTool(table, async ({ args }) => {
  const [name, ...rest] = parseOptions(table, args, {});
  if (name === "help") finishWith(helpText(table));
  if (name === "version") showVersion();
  const verb = VERBS.find((candidate) => candidate.name === name);
  if (verb !== undefined) return (await verb.load()).run(rest);
  const problem = name === undefined ? "A command is needed" : `Unknown command '${name}'`;
  throw new UsageError(`${problem}; the commands are ${VERBS.map((known) => known.name).join(", ")}`);
});
