import { NULL_ID128, parseId128 } from "../../core/text/id128.ts";
import { STDOUT } from "../../native/libc/mod.ts";
import { isTerminal } from "../../native/libc/terminal.ts";
import { expecting, type OptionTable } from "../shared/options/mod.ts";
import { ANY_NUMBER, type Command } from "../shared/options/verbs.ts";
import { jsonOption } from "../shared/output/json.ts";
import { noLegendOption, noPagerOption } from "../shared/output/listing.ts";
import type { Settings } from "./settings.ts";

function oneId(name: string, help: string): Command<Settings> {
  return { name, help, load: async () => (await import("./verbs.ts")).printerOf(name) };
}

export const COMMANDS: readonly Command<Settings>[] = [
  oneId("new", "Make a random ID"),
  oneId("machine-id", "Print the ID in /etc/machine-id"),
  oneId("boot-id", "Print the ID of this boot"),
  oneId("invocation-id", "Print $INVOCATION_ID, the ID of this run of a service"),
  oneId("var-partition-uuid", "Print the UUID that this machine's /var partition must have"),
  {
    name: "show",
    operands: "[NAME|ID...]",
    takes: [0, ANY_NUMBER],
    help: "Look up GPT partition types, or list them all",
    load: async () => (await import("./verbs.ts")).show,
  },
];

export const table: OptionTable<Settings> = {
  name: "systemd-id128",
  summary: "Make and print 128-bit IDs.",
  usage: ["[OPTION...] COMMAND"],
  verbs: COMMANDS,
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "uuid",
          short: "u",
          help: "Write IDs with dashes",
          apply: (settings) => Object.assign(settings, { form: "uuid" }),
        },
        {
          long: "pretty",
          short: "p",
          help: "Write each ID as C and Python code too",
          apply: (settings) => Object.assign(settings, { form: "code", valueOnly: false }),
        },
        {
          long: "value",
          short: "P",
          help: "Print only the IDs, without names",
          apply(settings) {
            settings.valueOnly = true;
            if (settings.form === "code") settings.form = "plain";
          },
        },
        {
          long: "app-specific",
          short: "a",
          value: "ID",
          help: "Derive an ID for this application, which does not give away the original",
          apply(settings, value) {
            const id = parseId128(value);
            settings.application = expecting("a 128-bit ID other than zero", id === NULL_ID128 ? undefined : id);
          },
        },
        jsonOption(),
        {
          short: "j",
          help: "--json=pretty on a terminal, else --json=short",
          apply: (settings) => Object.assign(settings, { json: isTerminal(STDOUT) ? "pretty" : "short" }),
        },
        noPagerOption,
        noLegendOption,
      ],
    },
  ],
};
