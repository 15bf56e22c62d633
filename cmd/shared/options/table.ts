// A tool's command line as data. The parser and the help text are both derived from it.

interface OptionBase {
  /** Without the dashes. */
  long?: string;
  short?: string;
  /** Further long names, such as old spellings. They are not shown in the help. */
  aliases?: readonly string[];
  help: string;
  hidden?: boolean;
  /** Not in systemd 257. It yields when a prefix fits others too, so that no working script turns ambiguous. */
  extension?: boolean;
  /** The release that added it to a tool of an earlier one. It yields every prefix to the options before it. */
  since?: number;
}

export interface Flag<Settings> extends OptionBase {
  value?: undefined;
  optional?: undefined;
  apply(settings: Settings): void;
}

export interface ValueOption<Settings> extends OptionBase {
  /** The placeholder in the help, such as "PATH". */
  value: string;
  optional?: false;
  /** Words to offer in completions. */
  choices?: readonly string[];
  apply(settings: Settings, value: string): void;
}

/** The value must be attached: -xVALUE or --long=VALUE. */
export interface OptionalValueOption<Settings> extends OptionBase {
  value: string;
  optional: true;
  choices?: readonly string[];
  /** Lets the next word be the value, if this accepts it. */
  takesWord?(word: string): boolean;
  apply(settings: Settings, value: string | undefined): void;
}

export type Option<Settings> = Flag<Settings> | ValueOption<Settings> | OptionalValueOption<Settings>;

export interface OptionGroup<Settings> {
  title: string;
  options: readonly Option<Settings>[];
}

export interface Verb {
  name: string;
  /** As shown in the help, such as "VOLUME [KEY-FILE]". */
  operands?: string;
  /** Its heading in the help; "Commands" by default. */
  group?: string;
  help: string;
}

export interface OptionTable<Settings> {
  /** With the verb, for a table that belongs to one: "udevadm info". */
  name: string;
  summary: string;
  /** What follows the name, one form an element. */
  usage: readonly string[];
  verbs?: readonly Verb[];
  /** -h, --help and --version are added, unless a group has an option of that name. */
  groups: readonly OptionGroup<Settings>[];
  /** Options end at the first operand, as with "+" in getopt(3). */
  stopsAtOperand?: boolean;
  /** Whether --help goes through the pager, given the options before it. */
  pagesHelp?(settings: Settings): boolean;
}

/** A table whose options are only read, not applied. */
export type AnyTable = OptionTable<never>;
