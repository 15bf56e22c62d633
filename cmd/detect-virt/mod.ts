// systemd-detect-virt(1) of systemd 257. See docs/small-tools.md.

import { isInChroot } from "../../core/system/chroot.ts";
import { CONFIDENTIAL_KINDS, confidentialKind } from "../../core/system/confidential.ts";
import { CONTAINER_KINDS, containerKind, isInUserNamespace } from "../../core/system/container.ts";
import { MACHINE_KINDS, machineKind } from "../../core/system/virtualization.ts";
import { UsageError } from "../shared/exit.ts";
import { type Flag, finishWith, type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { printLine } from "../shared/output/stdout.ts";
import { defineTool } from "../shared/tool.ts";

interface Settings {
  /** A boolean answer is given by the exit status alone. */
  detect(): string | boolean | undefined;
  quiet?: boolean;
}

function question(names: { long: string; short?: string; help: string }, detect: Settings["detect"]): Flag<Settings> {
  return { ...names, apply: (settings) => Object.assign(settings, { detect }) };
}

function list(long: string, { help, kinds }: { help: string; kinds: readonly string[] }): Flag<Settings> {
  return { long, help, apply: () => finishWith(`none\n${kinds.join("\n")}\n`) };
}

const table: OptionTable<Settings> = {
  name: "systemd-detect-virt",
  summary: "Name the container or virtual machine that this runs in; exit 1 if there is none.",
  usage: ["[OPTION...]"],
  groups: [
    {
      title: "Options",
      options: [
        question({ long: "container", short: "c", help: "Look for a container only" }, containerKind),
        question({ long: "vm", short: "v", help: "Look for a virtual machine only" }, machineKind),
        question({ long: "cvm", help: "Look for a confidential virtual machine" }, () => confidentialKind()),
        question({ long: "chroot", short: "r", help: "Exit 0 in a chroot" }, isInChroot),
        question({ long: "private-users", help: "Exit 0 in a user namespace" }, isInUserNamespace),
        {
          long: "quiet",
          short: "q",
          help: "Print nothing",
          apply: (settings) => Object.assign(settings, { quiet: true }),
        },
        list("list", { help: "List the possible answers", kinds: [...MACHINE_KINDS, ...CONTAINER_KINDS] }),
        list("list-cvm", { help: "List those of --cvm", kinds: CONFIDENTIAL_KINDS }),
      ],
    },
  ],
};

export const tables = () => [table];

export default defineTool(table, ({ args }) => {
  const settings: Settings = { detect: () => containerKind() ?? machineKind() };
  const [extra] = parseOptions(table, args, settings);
  if (extra !== undefined) throw new UsageError(`Unexpected argument '${extra}'; there are only options`);
  const answer = settings.detect();
  if (typeof answer !== "boolean" && !settings.quiet) printLine(answer ?? "none");
  return answer ? 0 : 1;
});
