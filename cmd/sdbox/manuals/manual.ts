import { type AnyTable, type Option, optionsOf, withStandardOptions } from "../../shared/options/mod.ts";

/** A tool's option tables: its own first, then one for each verb that has options of its own. */
export interface Manual {
  name: string;
  tables: readonly AnyTable[];
}

/** Those of sdbox itself. It hands them to its verbs, which cannot import it. */
export type OwnTables = () => Promise<AnyTable[]>;

/** What can be typed after a tool's name, or after one of its verbs. */
export interface Context {
  /** Empty before any verb. */
  verb: string;
  options: Option<never>[];
  verbs: { name: string; help: string }[];
}

/** The contexts of the verbs come first, so that the tool's own can serve as the default. */
export function contextsOf({ name, tables }: Manual): Context[] {
  return tables
    .filter((table) => `${table.name} `.startsWith(`${name} `))
    .map((table) => ({
      verb: table.name.slice(name.length + 1),
      options: optionsOf(withStandardOptions(table)).filter(({ hidden }) => !hidden),
      verbs: [...Map.groupBy(table.verbs ?? [], (verb) => verb.name).values()].flatMap((forms) => forms.slice(0, 1)),
    }))
    .reverse();
}

export const choicesOf = (option: Option<never>): readonly string[] =>
  option.value === undefined ? [] : (option.choices ?? []);

/** Whether the option's value is a path, to judge by its placeholder. */
export const takesPath = ({ value = "" }: Option<never>): boolean => /PATH|FILE|DIR|GLOB|IMAGE|ROOT|DEV/.test(value);

export function spellingsOf({ short, long }: Option<never>): string[] {
  return [...(short === undefined ? [] : [`-${short}`]), ...(long === undefined ? [] : [`--${long}`])];
}

/** Quoted for a POSIX shell. */
export const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
