// kernel-install(8) of systemd 257, with its standard plug-ins built in. See docs/kernel-install.md.

import { UsageError } from "../shared/exit.ts";
import { enterImage } from "../shared/options/image.ts";
import { parseOptions } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";
import { defaultSettings, table } from "./options.ts";

/** The kernel's `make install` adds a map and a directory, which mean nothing here. */
function asInstallkernel([version, image]: readonly string[]): string[] {
  if (version === undefined || image === undefined) throw new UsageError("Expected VERSION IMAGE [MAP] [DIRECTORY]");
  return ["add", version, image];
}

export const tables = () => [table];

export default defineTool(table, async ({ name, args }) => {
  const settings = defaultSettings();
  const words = parseOptions(table, args, settings);
  const [verb = "inspect", ...operands] = name === "installkernel" ? asInstallkernel(words) : words;
  const verbs = table.verbs?.map(({ name }) => name) ?? [];
  if (!verbs.includes(verb)) throw new UsageError(`Unknown command '${verb}': expected ${verbs.join(", ")}`);
  if ((verb === "list" || verb === "add-all") && operands.length > 0)
    throw new UsageError(`Unexpected argument '${operands[0]}' after ${verb}`);
  if (verb === "list" || verb === "inspect") {
    const image = await enterImage(settings, { wanted: ["root", "usr", "esp", "xbootldr"], isReadOnly: true });
    const { list, inspect } = await import("./show.ts");
    const wishes = { ...settings, imageEntries: image?.entries };
    return verb === "list" ? list(wishes) : inspect(operands, wishes);
  }
  if ((settings.root ?? settings.image) !== undefined)
    throw new UsageError(
      `Options --root and --image do not apply to ${verb}, whose plug-ins work on this system; use chroot`,
    );
  return (await import("./change.ts")).change(verb, operands, settings);
});
