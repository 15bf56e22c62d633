import { getEnv } from "../../../native/libc/process.ts";
import { Finished, UsageError } from "../exit.ts";
import { startPager } from "../output/pager.ts";
import { print } from "../output/stdout.ts";
import { versionText } from "../version.ts";
import { scanOptions } from "./getopt.ts";
import { renderHelp } from "./help.ts";
import type { Flag, Option, OptionTable } from "./table.ts";
import { BadValue } from "./values.ts";

export type * from "./table.ts";
export * from "./values.ts";

/** Prints `text` and ends the tool successfully, for options such as --help that are all there is to do. */
export function finishWith(text: string): never {
  print(text);
  throw new Finished();
}

export function optionsOf<Settings>({ groups }: OptionTable<Settings>): Option<Settings>[] {
  const all: Option<Settings>[] = [];
  for (const { options } of groups) all.push(...options);
  return all;
}

/** The table with -h, --help and --version, where it does not define them itself. */
export function withStandardOptions<Settings>(table: OptionTable<Settings>): OptionTable<Settings> {
  const own = optionsOf(table);
  const help: Flag<Settings> = {
    long: "help",
    help: "Show this help",
    apply(settings) {
      if (table.pagesHelp?.(settings)) startPager();
      finishWith(helpText(table));
    },
  };
  if (!own.some(({ short }) => short === "h")) help.short = "h";
  const version = { long: "version", help: "Show the version", apply: () => finishWith(versionText()) };
  const options = [help, version].filter((standard) => !own.some(({ long }) => long === standard.long));
  return { ...table, groups: [...table.groups, { title: "About", options }] };
}

export function helpText<Settings>(table: OptionTable<Settings>): string {
  return renderHelp(withStandardOptions(table));
}

function applyOption<Settings>(option: Option<Settings>, settings: Settings, value: string | undefined): void {
  try {
    option.apply(settings, value as string);
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    const name = option.long === undefined ? `-${option.short}` : `--${option.long}`;
    throw new UsageError(`Cannot use '${value}' for ${name}: ${error.message}`);
  }
}

/** Applies the options in `words` to `settings`, in order, and returns the operands. */
export function parseOptions<Settings>(
  table: OptionTable<Settings>,
  words: readonly string[],
  settings: Settings,
): string[] {
  const options = optionsOf(withStandardOptions(table));
  const stopsAtOperand = table.stopsAtOperand || getEnv("POSIXLY_CORRECT") !== undefined;
  const scanner = scanOptions(options, words, { stopsAtOperand });
  for (let step = scanner.next(); ; step = scanner.next()) {
    if (step.done) return step.value;
    applyOption(step.value.option, settings, step.value.value);
  }
}

/** An option of systemd that sdbox lacks. It is recognised, so that it can be refused by name. */
export function unsupported<Settings>(long: string, value?: string): Option<Settings> {
  const apply = (): never => {
    throw new UsageError(`Option --${long} is not supported by sdbox`);
  };
  const common = { long, help: "Not supported", hidden: true, apply };
  return value === undefined ? common : { ...common, value };
}
