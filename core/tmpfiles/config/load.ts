// Reads the sources into a rule set, and says what is wrong with each line that it leaves out.

import { Failure } from "../../../native/failure.ts";
import { ENOENT } from "../../../native/libc/abi.ts";
import { hasErrno, SystemError } from "../../../native/libc/mod.ts";
import { specifierExpander } from "../../system/specifiers.ts";
import { configLines } from "../../text/config-text.ts";
import { InvalidLine, SkippedLine } from "../../text/line-errors.ts";
import { WordError } from "../../text/words.ts";
import type { Reporter } from "../report.ts";
import { Accounts } from "./accounts.ts";
import { parseLine, type Selection } from "./line.ts";
import { formatOrigin, type Origin } from "./rule.ts";
import { RuleSet } from "./rule-set.ts";
import { listSources, type Source, type SourceOptions } from "./sources.ts";

export interface Configuration {
  sources: Source[];
  rules: RuleSet;
  /** The lines that did not become rules. */
  unused: { origin: Origin; reason: string }[];
  hasInvalidLines: boolean;
}

const LONGEST_LINE = 1024 * 1024;
const NOT_UTF8 = "The line is not UTF-8, so its bytes are used as they are; save it as UTF-8, or write them as \\xNN";

/** The lines that are neither empty nor comments. */
export function linesOf(source: Source): Origin[] {
  return configLines(source.read(), source.name).flatMap((whole, index) =>
    whole
      .split("\0")
      .map((text) => ({ file: source.name, line: index + 1, text: text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "") }))
      .filter(({ text }) => text !== "" && !text.startsWith("#")),
  );
}

export function loadConfiguration(options: SourceOptions & Selection, report: Reporter): Configuration {
  const sources = listSources(options);
  const configuration: Configuration = { sources, rules: new RuleSet(), unused: [], hasInvalidLines: false };
  const shared = { ...options, accounts: new Accounts(options.root), expand: specifierExpander(options) };

  function addLine(origin: Origin, { required }: Source): void {
    const where = formatOrigin(origin);
    const warn = (message: string): void => report.warn(`${where}: ${message}`);
    try {
      if (origin.text.length > LONGEST_LINE) throw new InvalidLine("The line is longer than the limit, 1M");
      if (!origin.text.isWellFormed()) warn(NOT_UTF8);
      const rule = parseLine(origin, { ...shared, warn });
      const winner = configuration.rules.add(rule);
      if (winner === undefined) return;
      throw new SkippedLine(`${formatOrigin(winner.origin)} comes first for ${rule.path}`, "notice");
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const reason = error instanceof WordError ? `Cannot parse the line: ${error.message}` : error.message;
      configuration.unused.push({ origin, reason });
      if (error instanceof SkippedLine) {
        report[error.level](`${where}: Ignoring the line: ${reason}`);
        return;
      }
      const isSyntax = error instanceof InvalidLine || error instanceof WordError;
      if (required && !isSyntax) throw new Failure(`${where}: ${reason}`);
      report.error(`${where}: ${reason}`);
      configuration.hasInvalidLines = true;
    }
  }

  function readLines(source: Source): Origin[] {
    try {
      return linesOf(source);
    } catch (error) {
      if (source.required || !(error instanceof Failure)) throw error;
      // A link that leads nowhere is what a removed package leaves behind.
      report[hasErrno(error, ENOENT) ? "debug" : "error"](error.message);
      if (!(error instanceof SystemError)) configuration.hasInvalidLines = true;
      return [];
    }
  }

  for (const source of sources) for (const origin of readLines(source)) addLine(origin, source);
  return configuration;
}
