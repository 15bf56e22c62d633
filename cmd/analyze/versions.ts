import { fitsOrder } from "../../core/conditions/compare.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { compareVersions } from "../../core/text/version.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";

const OPERATORS = new Map(Object.entries({ lt: "<", le: "<=", eq: "==", ne: "!=", ge: ">=", gt: ">" }));
const SYMBOLS = [...OPERATORS.values(), "=", "<>"];

/** The statuses are those of rpmdev-vercmp. */
const RESULTS = { "-1": { sign: "<", status: 12 }, 0: { sign: "==", status: 0 }, 1: { sign: ">", status: 11 } };

export function compare(words: string[]): number {
  const versions = [words[0] as string, words.at(-1) as string] as const;
  for (const version of versions) {
    if (/[^\w.~^+-]/.test(version)) log.warn(`'${version}' has characters that a version cannot; they only separate`);
  }
  const order = compareVersions(...versions);
  if (words.length === 3) {
    const operator = OPERATORS.get(words[1] as string) ?? SYMBOLS.find((symbol) => symbol === words[1]);
    if (operator !== undefined) return fitsOrder(order, operator) ? 0 : 1;
    throw new UsageError(
      `Unknown operator '${words[1]}'; expected one of ${[...OPERATORS.keys(), ...SYMBOLS].join(" ")}`,
    );
  }
  const { sign, status } = RESULTS[order as -1 | 0 | 1];
  printLine(versions.map((version) => escapeForTerminal(version) || "''").join(` ${sign} `));
  return status;
}
