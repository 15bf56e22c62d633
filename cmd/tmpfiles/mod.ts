// systemd-tmpfiles(8) and tmpfiles.d(5) of systemd 257, with --inline and -n from later releases.
// --check and --explain are sdbox's own. docs/compatibility.md lists where the behaviour differs.

import { realPath } from "../../core/fs/resolve.ts";
import { useImportedCredentials } from "../../core/system/credentials.ts";
import type { Configuration } from "../../core/tmpfiles/config/load.ts";
import { UsageError } from "../shared/exit.ts";
import { enterImage } from "../shared/options/image.ts";
import { parseOptions } from "../shared/options/mod.ts";
import { isLogged, log } from "../shared/output/log.ts";
import { defineTool } from "../shared/tool.ts";
import { defaultSettings, type Settings, table, VIRTUAL_FILE_SYSTEMS } from "./options.ts";

const EX_DATAERR = 65;
const EX_CANTCREAT = 73;

const asksForChanges = ({ create, clean, remove, purge }: Settings): boolean => create || clean || remove || purge;

function checkCombination(settings: Settings, operands: readonly string[]): void {
  const { check, explained, replace } = settings;
  const changes = asksForChanges(settings);
  const prints = settings.catConfig || settings.tldr;
  const inspections = Number(check) + Number(explained.length > 0);
  const faults = [
    [!changes && !prints && inspections === 0, "Nothing to do: give --create, --clean, --remove, --purge or --check"],
    [inspections > 0 && inspections + Number(changes || prints) > 1, "--check and --explain go with no other action"],
    [settings.json !== "off" && inspections === 0, "--json needs --check or --explain"],
    [settings.purge && operands.length === 0, "Refusing to --purge everything: name a configuration file, or -"],
    [replace !== undefined && prints, "--replace does not go with --cat-config or --tldr"],
    [replace !== undefined && operands.length === 0, "--replace needs a file to put in its place, or -"],
    [settings.forUser && (settings.root ?? settings.image) !== undefined, "--user does not go with --root or --image"],
  ] as const;
  for (const [applies, message] of faults) if (applies) throw new UsageError(message);
}

/** What is below /dev, /proc, /run and /sys in an image is hidden when it boots, so --image implies -E. */
async function enterSystem(settings: Settings): Promise<void> {
  const wanted = ["root", "usr", "home", "srv", "var", "tmp", "esp", "xbootldr"] as const;
  const isReadOnly = !asksForChanges(settings) || settings.dryRun;
  if (await enterImage(settings, { wanted, isReadOnly })) settings.excludedPrefixes.push(...VIRTUAL_FILE_SYSTEMS);
}

/** Returns whether everything worked. */
async function apply({ rules }: Configuration, settings: Settings): Promise<boolean> {
  const environment = { ...settings, report: log, verbose: isLogged("debug") };
  let hasWorked = true;
  if (settings.purge || settings.remove || settings.clean) {
    hasWorked = (await import("../../core/tmpfiles/sweep/mod.ts")).deleteAll(rules, environment);
  }
  if (settings.create) {
    hasWorked = (await import("../../core/tmpfiles/apply/mod.ts")).createAll(rules, environment) && hasWorked;
  }
  return hasWorked;
}

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings: Settings = defaultSettings();
  const operands = parseOptions(table, args, settings);
  checkCombination(settings, operands);
  await enterSystem(settings);
  // The secrets of this machine must not end up in an image that it builds.
  if (settings.root === undefined && !settings.forUser) useImportedCredentials();
  if (settings.catConfig || settings.tldr) return (await import("./cat-config.ts")).printConfiguration(settings);

  // A mistyped root has no configuration, and so would pass any check.
  if (!asksForChanges(settings)) realPath("/", { root: settings.root });
  const { loadConfiguration } = await import("../../core/tmpfiles/config/load.ts");
  const configuration = loadConfiguration({ ...settings, operands }, log);
  if (settings.check) {
    if (!(await import("./check.ts")).printDifferences(configuration, settings)) return 1;
  } else if (settings.explained.length > 0) (await import("./explain.ts")).printExplanations(configuration, settings);
  else if (!(await apply(configuration, settings)) && !configuration.hasInvalidLines) return EX_CANTCREAT;
  return configuration.hasInvalidLines ? EX_DATAERR : 0;
});
