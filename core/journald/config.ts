// journald.conf(5), and what the kernel command line and credentials add to it.

import { Failure } from "../../native/failure.ts";
import { commandLineOptions } from "../conditions/command-line.ts";
import { readDaemonConfig } from "../daemon/config.ts";
import { readCredential } from "../system/credentials.ts";
import type { KernelOption } from "../system/kernel-cmdline.ts";
import { parseBoolean } from "../text/boolean.ts";
import { parseInteger } from "../text/integer.ts";
import { parseLogLevel } from "../text/log-level.ts";
import type { Sections, Setting } from "../text/sections.ts";
import { parseBytes } from "../text/size.ts";
import { MINUTE, MONTH, parseTimeSpan, SECOND } from "../time/span.ts";
import { addPattern, type Filter } from "./client/filter.ts";

const SHORTEST_LINE_LIMIT = 79;
const LONGEST_LINE_LIMIT = 16 * 1024 * 1024;
export const DEFAULT_RATE = { interval: 30 * SECOND, burst: 10_000 };

interface Key<Value> {
  expected: string;
  parse(text: string): Value | undefined;
}

const choice = <const Word extends string>(...words: Word[]): Key<Word> => ({
  expected: `one of ${words.join(", ")}`,
  parse: (text) => words.find((word) => word === text),
});
const FLAG: Key<boolean> = { expected: "yes or no", parse: parseBoolean };
const COUNT: Key<number> = { expected: "a number", parse: (text) => parseInteger(text) };
const SIZE: Key<number> = { expected: "a size such as 64M", parse: parseBytes };
const SPAN: Key<number> = { expected: "a time span such as 30s", parse: (text) => parseTimeSpan(text) };
const LEVEL: Key<number> = { expected: "a level from emerg to debug, or 0 to 7", parse: parseLogLevel };
const TEXT: Key<string> = { expected: "text", parse: (text) => text };

const KEYS = {
  Storage: choice("auto", "volatile", "persistent", "none"),
  Compress: { expected: "yes, no or a size", parse: (text: string) => parseBoolean(text) ?? parseBytes(text) },
  SplitMode: choice("uid", "login", "none"),
  SyncIntervalSec: SPAN,
  RateLimitIntervalSec: SPAN,
  RateLimitBurst: COUNT,
  SystemMaxUse: SIZE,
  SystemKeepFree: SIZE,
  SystemMaxFileSize: SIZE,
  SystemMaxFiles: COUNT,
  RuntimeMaxUse: SIZE,
  RuntimeKeepFree: SIZE,
  RuntimeMaxFileSize: SIZE,
  RuntimeMaxFiles: COUNT,
  MaxRetentionSec: SPAN,
  MaxFileSec: SPAN,
  ForwardToSyslog: FLAG,
  ForwardToKMsg: FLAG,
  ForwardToConsole: FLAG,
  TTYPath: { expected: "an absolute path", parse: (text: string) => (text.startsWith("/") ? text : undefined) },
  MaxLevelStore: LEVEL,
  MaxLevelSyslog: LEVEL,
  MaxLevelKMsg: LEVEL,
  MaxLevelConsole: LEVEL,
  LineMax: {
    expected: SIZE.expected,
    parse(text: string) {
      const size = parseBytes(text);
      return size === undefined ? size : Math.min(Math.max(size, SHORTEST_LINE_LIMIT), LONGEST_LINE_LIMIT);
    },
  },
  ReadKMsg: FLAG,
  // Read only to be named as unsupported.
  Seal: FLAG,
  Audit: FLAG,
  ForwardToWall: FLAG,
  ForwardToSocket: TEXT,
  MaxLevelWall: LEVEL,
  MaxLevelSocket: LEVEL,
} satisfies Record<string, Key<unknown>>;

type Name = keyof typeof KEYS;
type Values = { [N in Name]?: NonNullable<ReturnType<(typeof KEYS)[N]["parse"]>> };

const UNSUPPORTED: Partial<Record<Name, string>> = {
  Seal: "the files are not sealed",
  Audit: "audit records are not collected",
  ForwardToWall: "nothing is written to users' terminals",
  ForwardToSocket: "nothing is sent there",
};

const DEFAULTS = {
  Storage: "auto",
  Compress: true,
  SplitMode: "uid",
  SyncIntervalSec: 5 * MINUTE,
  MaxRetentionSec: 0,
  MaxFileSec: MONTH,
  ForwardToSyslog: false,
  ForwardToKMsg: false,
  ForwardToConsole: false,
  TTYPath: "/dev/console",
  MaxLevelStore: 7,
  MaxLevelSyslog: 7,
  MaxLevelKMsg: 5,
  MaxLevelConsole: 6,
  LineMax: 48 * 1024,
  ReadKMsg: true,
} satisfies Values;

/** By the names of journald.conf. Sizes are in bytes and spans in microseconds. */
export type Config = Values &
  Required<Pick<Values, keyof typeof DEFAULTS>> & {
    /** From the [Identifier NAME] sections. */
    filters: Map<string, Filter>;
  };

function kernelSettings(options: readonly KernelOption[]): Setting[] {
  const names = Object.keys(KEYS).filter((name) => /^(ForwardTo(?!Socket)|MaxLevel)/.test(name));
  return options.flatMap(({ key, value }) => {
    const word = /^systemd\.journald\.(.*)/.exec(key)?.[1]?.replaceAll("-", "");
    const name = names.find((candidate) => candidate.toLowerCase() === word);
    return name === undefined ? [] : [{ key: name, value: value ?? "yes", origin: "the kernel command line" }];
  });
}

function readFilter(settings: readonly Setting[], warnings: string[]): Filter {
  let filter: Filter = { allow: [], deny: [] };
  for (const { key, value, origin } of settings) {
    try {
      if (key !== "LogFilterPatterns") throw new Failure(`${key}= is not a setting of this section`);
      if (value === "") filter = { allow: [], deny: [] };
      else addPattern(filter, value);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      warnings.push(`${origin}: ${error.message}; the line is ignored`);
    }
  }
  return filter;
}

export interface ConfigSources {
  namespace?: string | undefined;
  /** Weaker than the files. */
  credentials?: readonly Setting[];
  /** Stronger than the files. */
  kernel?: readonly KernelOption[];
}

export function interpretConfig({ sections, faults }: Sections, sources: ConfigSources = {}) {
  const { namespace, credentials = [], kernel = [] } = sources;
  const warnings = [...faults];
  const given = new Map<Name, { value: unknown; origin: string }>();
  const settings = [...credentials, ...(sections.get("Journal") ?? []), ...kernelSettings(kernel)];
  for (const { key, value: text, origin } of settings.filter((setting) => !setting.key.startsWith("X-"))) {
    const name = (key === "RateLimitInterval" ? "RateLimitIntervalSec" : key) as Name;
    const value = Object.hasOwn(KEYS, name) ? KEYS[name].parse(text) : null;
    if (value === null) warnings.push(`${origin}: ${key}= is not a setting of [Journal]; the line is ignored`);
    else if (text === "") given.delete(name);
    else if (value !== undefined) given.set(name, { value, origin });
    else warnings.push(`${origin}: ${key}= takes ${KEYS[name].expected}, not '${text}'; the line is ignored`);
  }
  for (const [name, { value, origin }] of given) {
    if (value && UNSUPPORTED[name]) warnings.push(`${origin}: ${name}= is not supported: ${UNSUPPORTED[name]}`);
  }
  const filters = new Map<string, Filter>();
  for (const [section, lines] of sections) {
    const identifier = /^Identifier +(.+)/.exec(section)?.[1];
    if (identifier !== undefined) filters.set(identifier, readFilter(lines, warnings));
    else if (section !== "Journal" && !section.startsWith("X-") && lines[0] !== undefined) {
      warnings.push(`${lines[0].origin}: [${section}] is not a section of this file; its lines are ignored`);
    }
  }
  const config: Config = {
    ...DEFAULTS,
    ...(namespace !== undefined && { Storage: "persistent", ReadKMsg: false }),
    ...(Object.fromEntries([...given].map(([name, { value }]) => [name, value])) as Values),
    filters,
  };
  return { config, warnings };
}

export function loadConfig(namespace: string | undefined): { config: Config; warnings: string[] } {
  const files = readDaemonConfig(`systemd/journald${namespace === undefined ? "" : `@${namespace}`}.conf`);
  const credentials = Object.entries({ Storage: "journal.storage", ForwardToSocket: "journal.forward_to_socket" }).map(
    ([key, name]) => ({ key, value: readCredential(name)?.toString().trim() ?? "", origin: `the credential ${name}` }),
  );
  return interpretConfig(files, {
    namespace,
    credentials,
    kernel: namespace === undefined ? commandLineOptions() : [],
  });
}
