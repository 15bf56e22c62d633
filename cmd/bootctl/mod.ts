// bootctl(1) of systemd 257, with the Boot Loader Specification and the Boot Loader Interface.
// It adds `check` and `status --json`; docs/compatibility.md lists where it differs.

import { UsageError } from "../shared/exit.ts";
import { enterImage } from "../shared/options/image.ts";
import { finishWith, helpText, parseOptions } from "../shared/options/mod.ts";
import { serveIfAsked } from "../shared/service.ts";
import { defineTool } from "../shared/tool.ts";
import { table } from "./options.ts";
import { defaultSettings, type Settings } from "./settings.ts";
import { type Command, VERBS } from "./verbs.ts";

function findCommand(name: string): Command {
  if (name === "help") finishWith(helpText(table));
  if (name === "systemd-efi-options") throw new UsageError(`The deprecated command ${name} is not supported by sdbox`);
  const command = VERBS.find((verb) => verb.name === name);
  if (command !== undefined) return command;
  throw new UsageError(`Unknown command '${name}'; the commands are ${VERBS.map((verb) => verb.name).join(", ")}`);
}

function checkUsage(command: Command, settings: Settings, operands: readonly string[]): void {
  const { name, operands: form } = command;
  if (operands.length > (form === undefined ? 0 : 1)) throw new UsageError(`Too many arguments for ${name}`);
  if (operands.length === 0 && form?.startsWith("[") === false)
    throw new UsageError(`${name} needs an argument (${form})`);
  if (new Set(settings.queries).size > 1) throw new UsageError("Only one of the --print-* options can be given");
  const hasRoot = (settings.root ?? settings.image) !== undefined;
  if (hasRoot && !command.takesRoot)
    throw new UsageError(`Option ${settings.image ? "--image" : "--root"} does not apply to ${name}`);
  if (settings.isDryRun && !command.takesDryRun)
    throw new UsageError("Option --dry-run applies only to unlink and cleanup");
  if (settings.installSource !== "auto" && !hasRoot)
    throw new UsageError("Option --install-source needs --root or --image");
  if (settings.autoEnroll && (settings.certificate === undefined || settings.privateKey === undefined)) {
    throw new UsageError("Option --secure-boot-auto-enroll needs both --certificate and --private-key");
  }
}

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings = defaultSettings();
  const [name = "status", ...operands] = parseOptions(table, args, settings);
  if (await serveIfAsked(table.name, async () => (await import("./service.ts")).bootControlInterface(settings)))
    return 0;
  const command = findCommand(name);
  checkUsage(command, settings, operands);
  const isReadOnly = !command.writes || settings.isDryRun === true;
  settings.imageEntries = (
    await enterImage(settings, { wanted: ["root", "usr", "esp", "xbootldr"], isReadOnly })
  )?.entries;
  const isQuery = name === "status" && settings.queries.length > 0;
  const action = isQuery ? (await import("./queries.ts")).answer : await command.load();
  return action(settings, ...operands);
});
