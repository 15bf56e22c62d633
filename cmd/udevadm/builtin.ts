// `udevadm test-builtin`.

import { BUILTINS, runBuiltin } from "../../core/udev/builtins/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { actionOption, shown, versionOption } from "./common.ts";
import { findDevice } from "./device-names.ts";

export const table: OptionTable<{ action: string }> = {
  name: "udevadm test-builtin",
  summary: "Show what a builtin finds for a device. The builtin and its arguments are one word.",
  usage: ["[OPTION...] COMMAND DEVICE"],
  verbs: Array.from(BUILTINS, ([name, { summary }]) => ({ name, help: summary })),
  groups: [{ title: "Options", options: [actionOption("a", "The event's action, 'add' by default"), versionOption] }],
};

export function run(args: string[]): number {
  const settings = { action: "add" };
  const [command, name] = parseOptions(table, args, settings);
  if (!command?.trim() || name === undefined) throw new UsageError("A builtin and a device are needed");
  const device = findDevice(name, "/sys");
  const properties = new Map(device.properties()).set("ACTION", settings.action);
  runBuiltin(command, {
    device,
    action: settings.action,
    get: (key) => properties.get(key),
    properties: () => properties,
    set(key, value) {
      properties.set(key, value);
      printLine(shown(`${key}=${value}`));
    },
    note: log.info,
    warn: log.warn,
  });
  return 0;
}
