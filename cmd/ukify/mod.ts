// ukify(1) of systemd 257, with measuring and signing built in. See docs/ukify.md.

import { configDirectories } from "../../core/fs/drop-ins.ts";
import { findConfig, readRecipe } from "../../core/uki/config.ts";
import { contradiction, mergeRecipes, type Recipe } from "../../core/uki/recipe.ts";
import { ExitError, UsageError } from "../shared/exit.ts";
import { parseOptions } from "../shared/options/mod.ts";
import { type Json, printJson } from "../shared/output/json.ts";
import { log } from "../shared/output/log.ts";
import { defineTool } from "../shared/tool.ts";
import { defaultSettings, type Settings, table } from "./options.ts";

/** ukify's status for options that cannot be parsed, unlike that of the other tools. */
const BAD_SYNTAX = 2;

function parse(args: readonly string[], settings: Settings): string[] {
  try {
    return parseOptions(table, args, settings);
  } catch (error) {
    throw error instanceof UsageError ? new ExitError(error.message, BAD_SYNTAX) : error;
  }
}

/** The oldest form names the kernel and the initrds in place of a verb. */
function takeOperands([linux, ...initrds]: readonly string[], recipe: Recipe): void {
  if (linux === undefined) return;
  if (table.verbs?.some(({ name }) => name === linux))
    throw new UsageError(`Unexpected argument '${initrds[0]}' after ${linux}`);
  if (recipe.linux !== undefined || recipe.initrds.length > 0)
    throw new UsageError(`Unknown command '${linux}': expected build, genkey or inspect`);
  log.warn(`Taking '${linux}' for the kernel; the present form is ukify build --linux=`);
  Object.assign(recipe, { linux, initrds });
}

function wholeRecipe({ recipe, config, privateKeys, publicKeys, phases }: Settings): Recipe {
  for (const [option, { length }] of Object.entries({ "pcr-public-key": publicKeys, phases })) {
    if (length > 0 && length !== privateKeys.length)
      throw new UsageError(`Give --${option}= once for each --pcr-private-key=, or not at all`);
  }
  const pcrSignings = privateKeys.map((privateKey, index) => ({
    privateKey,
    publicKey: publicKeys[index],
    phases: phases[index],
  }));
  const path = config ?? findConfig(configDirectories("systemd"), "ukify.conf");
  if (path !== config) log.info(`Reading ${path}`);
  const given = { ...recipe, pcrSignings };
  const whole = path === undefined ? given : mergeRecipes(readRecipe(path, log.warn), given);
  const problem = contradiction(whole);
  if (problem !== undefined) throw new UsageError(problem);
  return whole;
}

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings = defaultSettings();
  const operands = parse(args, settings);
  const [verb, ...files] = operands;
  if (verb === "inspect" && !settings.summary) return (await import("./inspect.ts")).inspect(files, settings);
  if (verb !== "inspect" && (files.length > 0 || (verb !== "build" && verb !== "genkey")))
    takeOperands(operands, settings.recipe);
  const recipe = wholeRecipe(settings);
  if (settings.summary)
    printJson({ ...recipe, sections: settings.sections, output: settings.output } as unknown as Json, "pretty");
  else if (verb === "genkey") await (await import("./genkey.ts")).genkey(recipe);
  else await (await import("./build.ts")).build(recipe, settings);
  return 0;
});
