// getopt_long(3) as glibc has it: clusters, repeats, unique prefixes, optional values, options after operands.

import { UsageError } from "../exit.ts";
import type { Option } from "./table.ts";

export interface Occurrence<Settings> {
  option: Option<Settings>;
  value: string | undefined;
}

function longNames<Settings>(option: Option<Settings>): string[] {
  return [...(option.long === undefined ? [] : [option.long]), ...(option.aliases ?? [])];
}

function findLong<Settings>(options: readonly Option<Settings>[], name: string): Option<Settings> {
  const exact = options.find((option) => longNames(option).includes(name));
  if (exact !== undefined) return exact;
  const fitting = options.filter((option) => longNames(option).some((long) => long.startsWith(name)));
  const earliest = Math.min(...fitting.map(({ since = 1 }) => since));
  const oldest = fitting.filter(({ since = 1 }) => since === earliest);
  const standard = oldest.filter((option) => !option.extension);
  const [first, second] = standard.length > 0 ? standard : oldest;
  if (first === undefined) throw new UsageError(`Unknown option --${name}`);
  if (second === undefined) return first;
  const candidates = fitting.flatMap(longNames).filter((long) => long.startsWith(name));
  throw new UsageError(`Option --${name} is ambiguous: it fits --${candidates.join(", --")}`);
}

/**
 * Yields the options in order and returns the operands. It is lazy, so that `--help --bogus` shows the help
 * and `--bogus --help` fails, as in a C program.
 */
export function* scanOptions<Settings>(
  options: readonly Option<Settings>[],
  words: readonly string[],
  { stopsAtOperand = false } = {},
): Generator<Occurrence<Settings>, string[]> {
  const operands: string[] = [];
  let index = 0;

  function withValue(option: Option<Settings>, spelling: string, attached?: string): Occurrence<Settings> {
    if (option.value === undefined || attached !== undefined) return { option, value: attached };
    const next = words[index];
    if (option.optional && (next === undefined || !option.takesWord?.(next))) return { option, value: undefined };
    if (next === undefined) throw new UsageError(`Option ${spelling} needs a value (${option.value})`);
    index++;
    return { option, value: next };
  }

  while (index < words.length) {
    const word = words[index++] as string;
    if (word === "--") break;
    if (word.startsWith("--")) {
      const equals = word.indexOf("=");
      const option = findLong(options, equals < 0 ? word.slice(2) : word.slice(2, equals));
      if (equals >= 0 && option.value === undefined) throw new UsageError(`Option --${option.long} takes no value`);
      yield withValue(option, `--${option.long}`, equals < 0 ? undefined : word.slice(equals + 1));
    } else if (word.startsWith("-") && word !== "-") {
      for (let at = 1; at < word.length; at++) {
        const option = options.find(({ short }) => short === word[at]);
        if (option === undefined) throw new UsageError(`Unknown option -${[...word.slice(at)][0]}`);
        const takesRest = option.value !== undefined;
        yield withValue(option, `-${option.short}`, (takesRest && word.slice(at + 1)) || undefined);
        if (takesRest) break;
      }
    } else {
      operands.push(word);
      if (stopsAtOperand) break;
    }
  }
  return operands.concat(words.slice(index));
}
