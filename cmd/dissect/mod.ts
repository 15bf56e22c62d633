// systemd-dissect(1) of systemd 257, without --make-archive and --discover. See docs/images.md.

import { UsageError } from "../shared/exit.ts";
import { parseOptions } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";
import { table } from "./options.ts";
import { type Action, defaultSettings, type Settings } from "./settings.ts";

type Run = (settings: Settings, ...operands: string[]) => number | Promise<number>;

const copying = () => import("./copy.ts");
const listing = () => import("./list.ts");
const mounting = () => import("./mount.ts");

/** Operands in brackets may be left out. */
const COMMANDS: Record<Action, { operands: string; load(): Promise<Run> }> = {
  describe: { operands: "IMAGE", load: async () => (await import("./describe.ts")).describe },
  validate: { operands: "IMAGE", load: async () => (await import("./validate.ts")).validate },
  list: { operands: "IMAGE", load: async () => (await listing()).list },
  mtree: { operands: "IMAGE", load: async () => (await listing()).mtree },
  "copy-from": { operands: "IMAGE PATH [TARGET]", load: async () => (await copying()).copyFrom },
  "copy-to": { operands: "IMAGE [SOURCE] PATH", load: async () => (await copying()).copyTo },
  with: { operands: "IMAGE [COMMAND...]", load: async () => (await mounting()).runWith },
  mount: { operands: "IMAGE DIRECTORY", load: async () => (await mounting()).mount },
  umount: { operands: "DIRECTORY", load: async () => (await mounting()).unmount },
  attach: { operands: "IMAGE", load: async () => (await mounting()).attach },
  detach: { operands: "DEVICE", load: async () => (await mounting()).detach },
};

/** No word after --with is an option of ours. */
function parse(args: readonly string[], settings: Settings): string[] {
  const at = args.findIndex((word) => word === "--" || /^--w(i(th?)?)?$/.test(word));
  if (at < 0 || args[at] === "--") return parseOptions(table, args, settings);
  const before = parseOptions(table, args.slice(0, at + 1), settings);
  const rest = args.slice(at + 1);
  return [...before, ...(rest[0] === "--" ? rest.slice(1) : rest)];
}

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings = defaultSettings();
  const operands = parse(args, settings);
  const { operands: form, load } = COMMANDS[settings.action];
  const words = form.split(" ");
  const fewest = words.filter((word) => !word.startsWith("[")).length;
  if (operands.length < fewest || (operands.length > words.length && !form.includes("...")))
    throw new UsageError(`Expected ${settings.action === "describe" ? "" : `--${settings.action} `}${form}`);
  return (await load())(settings, ...operands);
});
