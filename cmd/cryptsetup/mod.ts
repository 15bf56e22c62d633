// systemd-cryptsetup(8). Beyond it: sources by tag, volumes from the crypttab, `verify`, and, under the name
// `cryptsetup`, that tool's everyday verbs. See docs/systemd-cryptsetup.md.

import { UsageError } from "../shared/exit.ts";
import { finishWith, helpText, type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";

const VERBS = [
  { name: "attach", operands: "VOLUME SOURCE [KEY-FILE] [OPTIONS]", help: "Unlock SOURCE as /dev/mapper/VOLUME" },
  { name: "attach", operands: "VOLUME", help: "The same, as /etc/crypttab or the kernel command line has it" },
  { name: "detach", operands: "VOLUME", help: "Remove the mapping" },
  {
    name: "verify",
    operands: "SOURCE [KEY-FILE] [OPTIONS]",
    help: "Try the unlock without mapping, and say what worked",
  },
];

const table: OptionTable<{ all: boolean }> = {
  name: "systemd-cryptsetup",
  summary: "Attach, detach or check an encrypted volume. OPTIONS are those of crypttab(5).",
  usage: [
    "attach VOLUME [SOURCE [KEY-FILE] [OPTIONS]]",
    "attach --all",
    "detach VOLUME",
    "verify SOURCE [KEY-FILE] [OPTIONS]",
  ],
  verbs: VERBS,
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "all",
          help: "Attach every configured volume that is not marked noauto",
          extension: true,
          apply: (settings) => {
            settings.all = true;
          },
        },
      ],
    },
  ],
};

async function run(args: string[]): Promise<number> {
  const settings = { all: false };
  const [verb, ...operands] = parseOptions(table, args, settings);
  const [first = "", ...rest] = operands;
  if (verb === undefined || verb === "help") finishWith(helpText(table));
  if (!VERBS.some(({ name }) => name === verb)) throw new UsageError(`Unknown verb '${verb}'; see --help`);

  const { withSecrets } = await import("../shared/prompt/mod.ts");
  const { attach, attachAll, attachConfigured, detach, verify } = await import("./verbs.ts");
  (await import("../../core/system/credentials.ts")).useImportedCredentials();
  const count = operands.length;
  if (settings.all) {
    if (verb !== "attach" || count > 0) throw new UsageError("Option --all goes with attach, and with no volume");
    return withSecrets(attachAll);
  }
  if (verb === "attach" && count === 1) return withSecrets((variables) => attachConfigured(first, variables));
  if (verb === "attach" && count >= 2 && count <= 4) return withSecrets((variables) => attach(first, rest, variables));
  if (verb === "verify" && count >= 1 && count <= 3) return withSecrets((variables) => verify(operands, variables));
  if (verb === "detach" && count === 1) return detach(first);
  throw new UsageError(`Wrong number of arguments; use: ${table.usage.find((form) => form.startsWith(verb))}`);
}

export const tables = () => [table];

export default defineTool(table, async ({ name, args }) => {
  // Any other option is cryptsetup's, and the word after it may be its value.
  const word = args.find((argument) => argument !== "--all" && argument !== "--");
  const isOwnVerb = VERBS.some((verb) => verb.name === word);
  return name !== "cryptsetup" || isOwnVerb ? run(args) : (await import("./classic.ts")).runClassic(args, VERBS);
});
