// What the executable does under its own name, when the first word is not a tool.

import { UsageError } from "../shared/exit.ts";
import { type AnyTable, finishWith, type OptionTable, parseOptions, type Verb } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";
import { SUBJECTS, TOOLS } from "../tools.ts";
import type { OwnTables } from "./manuals/manual.ts";

interface OwnVerb extends Verb {
  load(): Promise<{ table: AnyTable; run(args: string[], ownTables: OwnTables): number | Promise<number> }>;
}

const VERBS: readonly OwnVerb[] = [
  {
    name: "install",
    operands: "DIR",
    help: "Put the executable and its links in DIR",
    load: async () => (await import("./install.ts")).install,
  },
  {
    name: "uninstall",
    operands: "DIR",
    help: "Remove them again",
    load: async () => (await import("./install.ts")).uninstall,
  },
  {
    name: "initrd",
    operands: "DIR [TOOL...]",
    help: "Copy tools and their libraries into an initrd tree",
    load: () => import("./initrd.ts"),
  },
  {
    name: "bundle",
    operands: "DIR [TOOL...]",
    help: "Copy tools with a libc of their own, for any container image",
    load: () => import("./bundle.ts"),
  },
  {
    name: "hooks",
    operands: "GENERATOR DIR",
    help: "Write the hooks for initramfs-tools or dracut",
    load: () => import("./hooks.ts"),
  },
  {
    name: "credentials",
    operands: "COMMAND",
    help: "Fetch the credentials passed to this machine, without systemd",
    load: () => import("./credentials.ts"),
  },
  { name: "doctor", help: "Say what this machine lacks, and what that costs", load: () => import("./doctor.ts") },
  {
    name: "generate",
    operands: "KIND [TOOL]",
    help: "Print a man page or shell completions",
    load: () => import("./generate.ts"),
  },
];

const TOOL_NAMES = TOOLS.map(({ name }) => name);

const table: OptionTable<object> = {
  name: "sdbox",
  summary: "systemd's tools in one executable. Name the tool first, or call sdbox through a link of that name.",
  usage: ["TOOL [ARGUMENT...]", "COMMAND [ARGUMENT...]"],
  verbs: [
    ...Object.entries(SUBJECTS).flatMap(([key, group]) =>
      TOOLS.filter(({ subject }) => subject === key).map(({ name, summary, aliases }) => ({
        name,
        group,
        help: aliases ? `${summary} (also ${aliases.join(", ")})` : summary,
      })),
    ),
    ...VERBS,
  ],
  groups: [
    {
      title: "Options",
      options: [{ long: "list", help: "Name the tools", apply: () => finishWith(`${TOOL_NAMES.join("\n")}\n`) }],
    },
  ],
  stopsAtOperand: true,
};

export const tables = async (): Promise<AnyTable[]> => [
  table,
  ...(await Promise.all(VERBS.map(async (verb) => (await verb.load()).table))),
];

export default defineTool(table, async ({ args }) => {
  const [word, ...rest] = parseOptions(table, args, {});
  const verb = VERBS.find(({ name }) => name === word);
  if (verb !== undefined) return (await verb.load()).run(rest, tables);
  throw new UsageError(
    `${word === undefined ? "No tool is named" : `Unknown tool '${word}'`}; the tools are ${TOOL_NAMES.join(", ")}`,
  );
});
