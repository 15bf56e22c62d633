// The plain text that every match of a PCRE2 pattern must hold. Whatever is not understood here yields none.

import { encodeBytes } from "../../../native/bytes.ts";

/** Shorter text turns up too often to be worth looking for. */
const SHORTEST = 3;

const CLASS = String.raw`\[\^?\]?(?:\\[^cQ]|\[:\^?[a-z]+:\]|[^\\[\]])*\]`;
/** In order: a character, a quantifier, a bracket or bar, and what matches no fixed character. */
const TOKEN = new RegExp(
  String.raw`([^\\^$.|?*+()[{]|\\[^A-Za-z0-9])|((?:[?*+]|\{\d+(?:,\d*)?\})[?+]?)|(\((?:\?(?:[:=!>]|<[=!]))?(?![?*])|[)|])|[.^$]|\\[dDwWsSbBAzZhHvVRtnrf]|${CLASS}`,
  "y",
);

/** For each alternative of the pattern, its longest stretch of fixed bytes, in Latin-1. */
export function requiredLiterals(source: string): string[] | undefined {
  const pattern = encodeBytes(source).toString("latin1");
  const literals = [""];
  let run = "";
  let depth = 0;
  const endRun = (): void => {
    if (run.length > (literals.at(-1) as string).length) literals[literals.length - 1] = run;
    run = "";
  };
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < pattern.length; ) {
    const token = TOKEN.exec(pattern);
    if (token === null) return undefined;
    const [, character, quantifier, bracket] = token;
    if (character !== undefined && depth === 0) {
      run += character.at(-1);
      continue;
    }
    if (quantifier !== undefined && !quantifier.startsWith("+")) run = run.slice(0, -1);
    endRun();
    if (bracket === "|" && depth === 0) literals.push("");
    else if (bracket === ")") depth--;
    else if (bracket?.startsWith("(")) depth++;
  }
  endRun();
  return literals.every(({ length }) => length >= SHORTEST) ? literals : undefined;
}

/** A pattern that finds those literals, if there are any. */
export function literalPattern(source: string): string | undefined {
  const hex = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return requiredLiterals(source)
    ?.map((literal) => literal.replace(/[^A-Za-z0-9]/g, hex))
    .join("|");
}
