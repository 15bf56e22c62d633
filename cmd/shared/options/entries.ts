// The options that say what a system's boot entries are called.

import { isToken, TOKEN_SOURCES, type TokenChoice } from "../../../core/boot/choices.ts";
import type { ValueOption } from "./table.ts";
import { booleanValue, expecting } from "./values.ts";

function tokenValue(text: string): TokenChoice {
  const literal = /^literal:(.*)$/s.exec(text)?.[1];
  if (literal !== undefined)
    return { literal: expecting("a file name after 'literal:'", isToken(literal) ? literal : undefined) };
  return expecting(
    `${TOKEN_SOURCES.join(", ")} or literal:NAME`,
    TOKEN_SOURCES.find((source) => source === text),
  );
}

export function entryTokenOption<Settings extends { entryToken: TokenChoice }>(): ValueOption<Settings> {
  return {
    long: "entry-token",
    value: "TOKEN",
    choices: TOKEN_SOURCES,
    help: "Name entries by auto, machine-id, os-id, os-image-id or literal:NAME",
    apply: (settings, text) => Object.assign(settings, { entryToken: tokenValue(text) }),
  };
}

export function entryDirectoryOption<Settings extends { entryDirectory: boolean | "auto" }>(
  help: string,
): ValueOption<Settings> {
  return {
    long: "make-entry-directory",
    value: "BOOL|auto",
    choices: ["yes", "no", "auto"],
    help,
    apply: (settings, text) => Object.assign(settings, { entryDirectory: text === "auto" ? text : booleanValue(text) }),
  };
}
