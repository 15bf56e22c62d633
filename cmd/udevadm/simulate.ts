// `udevadm test`.

import type { RuleEvent } from "../../core/udev/engine/event.ts";
import { RuleSet } from "../../core/udev/engine/rule-set.ts";
import { simulate } from "../../core/udev/engine/simulate.ts";
import { loadSystemRules } from "../../core/udev/rules/files.ts";
import type { NameResolution } from "../../core/udev/rules/values.ts";
import { findGroup, findUser } from "../../native/libc/users.ts";
import { UsageError } from "../shared/exit.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { bold } from "../shared/output/color.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { actionOption, shown, versionOption } from "./common.ts";
import { findDevice } from "./device-names.ts";
import { LOGGERS, resolveNamesOption } from "./rules.ts";

interface Settings {
  action: string;
  names: NameResolution;
}

/** Part of the output's layout, which scripts skip by line. */
const PREAMBLE = `This program is for debugging only, it does not run any program
specified by a RUN key. It may show incorrect results, because
some values may be different, or not available at a simulation run.
`;

export const table: OptionTable<Settings> = {
  name: "udevadm test",
  summary: "Show what the rules would do for an event of a device. Nothing is changed.",
  usage: ["[OPTION...] DEVICE"],
  groups: [
    {
      title: "Options",
      options: [actionOption("a", "The event's action, 'add' by default"), resolveNamesOption, versionOption],
    },
  ],
};

function printSection(title: string, lines: Iterable<string>, remark = ""): void {
  const body = Array.from(lines, (line) => `\n  ${shown(line)}`);
  if (body.length > 0) printLine(bold(`${title}:`) + remark + body.join(""));
}

function printNode({ record, isWatched, owner, group, mode, securityLabels }: RuleEvent): void {
  printSection("Device node symlinks", record.links, ` (priority=${record.linkPriority})`);
  printSection("Inotify watch", [isWatched ? "enabled" : "disabled"]);
  if (owner !== undefined) printSection("Device node owner", [`${findUser(owner)?.name ?? owner} (uid=${owner})`]);
  if (group !== undefined) printSection("Device node group", [`${findGroup(group)?.name ?? group} (gid=${group})`]);
  if (mode !== undefined) printSection("Device node permission", [mode.toString(8).padStart(4, "0")]);
  printSection(
    "Device node security label",
    securityLabels.map(({ module, label }) => `${module} : ${label}`),
  );
}

function printOutcome(event: RuleEvent): void {
  const { device, record, name, commands } = event;
  printSection(
    "Properties",
    event
      .properties()
      .entries()
      .map(([key, value]) => `${key}=${value}`),
  );
  printSection("Tags", record.tags);
  if (device.number !== undefined) printNode(event);
  if (name) printSection("Network interface name", [name]);
  printSection("Alternative interface names", event.alternativeNames);
  printSection(
    "Queued commands",
    commands.map(({ type, command }) => `RUN{${type}} : ${command}`),
  );
}

export function run(args: string[]): number {
  const settings: Settings = { action: "add", names: "early" };
  const [name] = parseOptions(table, args, settings);
  if (name === undefined) throw new UsageError("A device is needed");
  printLine(PREAMBLE);
  const device = findDevice(name, "/sys");
  const rules = new RuleSet(loadSystemRules(settings.names, (severity, message) => LOGGERS[severity](message)));
  printOutcome(simulate(device, { action: settings.action, rules, trace: log.info }));
  return 0;
}
