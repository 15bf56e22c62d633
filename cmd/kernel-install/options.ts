import type { Wishes } from "../../core/kernel-install/context.ts";
import { entryDirectoryOption, entryTokenOption } from "../shared/options/entries.ts";
import { type ImageSettings, imageOptions } from "../shared/options/image.ts";
import { type Option, type OptionTable, pathValue, rootValue } from "../shared/options/mod.ts";
import { type JsonMode, jsonOption } from "../shared/output/json.ts";

export interface Settings extends ImageSettings, Omit<Wishes, "report"> {
  entryDirectory: boolean | "auto";
  json: JsonMode;
  usesPager: boolean;
  hasLegend: boolean;
}

export function defaultSettings(): Settings {
  return { entryToken: "auto", entryDirectory: "auto", json: "off", usesPager: true, hasLegend: true };
}

function pathOption(long: string, help: string, sets: (text: string) => Partial<Settings>): Option<Settings> {
  return {
    long,
    value: "PATH",
    help,
    apply: (settings: Settings, text: string) => Object.assign(settings, sets(text)),
  };
}

export const table: OptionTable<Settings> = {
  name: "kernel-install",
  summary: "Put kernels on the boot partition, and take them off it. As installkernel it serves make install.",
  usage: ["[OPTION...] COMMAND"],
  verbs: [
    { name: "add", operands: "[[VERSION] IMAGE [INITRD...]]", help: "Install a kernel; by default the running one" },
    { name: "add-all", help: "Install each /usr/lib/modules/VERSION/vmlinuz" },
    { name: "remove", operands: "VERSION", help: "Remove a kernel" },
    { name: "inspect", operands: "[[VERSION] IMAGE [INITRD...]]", help: "Show what add would work with (the default)" },
    { name: "list", help: "List the versions in /usr/lib/modules" },
  ],
  groups: [
    {
      title: "Where to work",
      options: [
        pathOption("esp-path", "The ESP's mount point", (text) => ({ espPath: pathValue(text) })),
        pathOption("boot-path", "XBOOTLDR's mount point", (text) => ({ bootPath: pathValue(text) })),
        entryTokenOption(),
        entryDirectoryOption("Whether add makes, and remove removes, $BOOT/TOKEN/VERSION"),
        pathOption("root", "For inspect and list: the system in this directory", (text) => ({ root: rootValue(text) })),
        ...imageOptions<Settings>(),
      ],
    },
    {
      title: "Output",
      options: [
        {
          long: "verbose",
          short: "v",
          help: "Tell each step, and let plug-ins do so",
          apply: (settings) => Object.assign(settings, { isVerbose: true }),
        },
        jsonOption(),
        {
          long: "no-legend",
          help: "Leave out the titles of the list",
          apply: (settings) => Object.assign(settings, { hasLegend: false }),
        },
        {
          long: "no-pager",
          help: "Do not use a pager",
          apply: (settings) => Object.assign(settings, { usesPager: false }),
        },
      ],
    },
  ],
};
