import { joinPath } from "../../core/fs/path.ts";
import { realPath } from "../../core/fs/resolve.ts";
import { DRACUT_MODULE, GENERATORS, type Generator, hookItems } from "../../core/initrd/hooks.ts";
import { installItems, removeItems } from "../../core/install/mod.ts";
import { ENOENT, ENOTEMPTY } from "../../native/libc/abi.ts";
import { ignoring, removeDirectory } from "../../native/libc/mod.ts";
import { ownExecutable } from "../../native/libc/self.ts";
import { UsageError } from "../shared/exit.ts";
import { type Flag, type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { quoted } from "./manuals/manual.ts";

type Settings = Record<"force" | "remove" | "shared" | "no-ask", boolean>;

const flag = (long: keyof Settings, help: string): Flag<Settings> => ({
  long,
  help,
  apply: (settings) => void Object.assign(settings, { [long]: true }),
});

export const table: OptionTable<Settings> = {
  name: "sdbox hooks",
  summary:
    "Make an initrd generator include sdbox, measure the boot phases and unlock encrypted volumes with it; or an init system run its daemons.",
  usage: [
    "[--force|--remove] GENERATOR DIR",
    "[--force|--remove] INIT DIR TOOL...",
    "[--force|--remove] udev-rules DIR",
    "unlock [--shared [--no-ask]]",
  ],
  verbs: [
    { name: "initramfs-tools", operands: "DIR", help: "Write the hook below DIR, usually /etc/initramfs-tools" },
    { name: "dracut", operands: "DIR", help: "Write the module below DIR, usually /usr/lib/dracut/modules.d" },
    { name: "kernel-install", operands: "DIR", help: "Make Debian's kernel packages call it; DIR is usually /etc" },
    { name: "openrc", operands: "DIR TOOL...", help: "Write OpenRC services in DIR, usually /etc/init.d" },
    { name: "runit", operands: "DIR TOOL...", help: "Write runit services below DIR, usually /etc/sv" },
    { name: "sysvinit", operands: "DIR TOOL...", help: "Write LSB init scripts in DIR, usually /etc/init.d" },
    { name: "udev-rules", operands: "DIR", help: "Write rules for a system without any below its root DIR, usually /" },
    { name: "unlock", help: "What they run at boot: attach the configured volumes whose disks are there" },
  ],
  groups: [
    {
      title: "Options",
      options: [
        flag("force", "Replace files that are not from sdbox"),
        flag("remove", "Remove the hook, module, services or rules"),
        flag("shared", "With unlock: ask for no passphrase until another unlocker has had its turn"),
        flag("no-ask", "With --shared: that turn is not over yet"),
      ],
    },
  ],
};

const isGenerator = (word: string): word is Generator => Object.hasOwn(GENERATORS, word);

export async function run(args: string[]): Promise<number> {
  const settings = { force: false, remove: false, shared: false, "no-ask": false };
  const [verb = "", directory, ...rest] = parseOptions(table, args, settings);
  if (settings["no-ask"] && !settings.shared) throw new UsageError("Option --no-ask goes with --shared");
  if (verb === "unlock" && directory === undefined && !settings.force && !settings.remove)
    return (await import("./hooks-unlock.ts")).unlock({ isShared: settings.shared, mayAsk: !settings["no-ask"] });
  const isMisused = !directory || settings.shared || (settings.force && settings.remove);
  if (!isMisused && verb === "udev-rules" && rest.length === 0)
    return (await import("./hooks-rules.ts")).writeRules(directory, settings);
  const executable = quoted(realPath(ownExecutable()));
  if (!isMisused && (verb === "openrc" || verb === "runit" || verb === "sysvinit"))
    return (await import("./hooks-services.ts")).writeServices(rest, {
      ...settings,
      init: verb,
      directory,
      executable,
    });
  if (isMisused || !isGenerator(verb) || rest.length > 0)
    throw new UsageError(
      `Expected ${table.usage.join(", or ")}; the generators are initramfs-tools, dracut and kernel-install`,
    );

  const items = hookItems(verb, { directory, executable });
  if (!settings.remove) installItems(items, settings);
  else if (removeItems(items).length === 0) log.notice("Nothing from sdbox was found there.");
  else if (verb === "dracut") ignoring([ENOENT, ENOTEMPTY], () => removeDirectory(joinPath(directory, DRACUT_MODULE)));
  return 0;
}
