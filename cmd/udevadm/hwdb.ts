// The older way to call systemd-hwdb, and the only one that eudev has.

import { UsageError } from "../shared/exit.ts";
import { HWDB_OPTIONS, type HwdbSettings } from "../shared/hwdb/options.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { versionOption } from "./common.ts";

interface Settings extends HwdbSettings {
  updates?: boolean;
  key?: string;
}

export const table: OptionTable<Settings> = {
  name: "udevadm hwdb",
  summary: "Compile or query the hardware database, as systemd-hwdb does.",
  usage: ["[OPTION...] --update", "[OPTION...] --test=MODALIAS"],
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "update",
          short: "u",
          help: "Compile the database",
          apply: (settings) => void Object.assign(settings, { updates: true }),
        },
        {
          long: "test",
          short: "t",
          value: "MODALIAS",
          help: "Print the properties of MODALIAS",
          apply: (settings, key) => void Object.assign(settings, { key }),
        },
        ...HWDB_OPTIONS,
        versionOption,
      ],
    },
  ],
};

export async function run(args: string[]): Promise<number> {
  const settings: Settings = {};
  parseOptions(table, args, settings);
  const { updates, key } = settings;
  if (!updates && key === undefined) throw new UsageError("Cannot do anything: give --update or --test");
  const status = updates ? (await import("../shared/hwdb/update.ts")).update(settings) : 0;
  return status !== 0 || key === undefined ? status : (await import("../shared/hwdb/query.ts")).query(key, settings);
}
