// Conditions on the text of messages, as plain data that a thread can be sent.

import { Templates } from "../patterns/templates.ts";
import type { Range, Selection } from "../query/selection.ts";
import { Exclusion, type MessageTest } from "./exclusion.ts";
import { compilePattern, Grep } from "./grep.ts";

export interface Search {
  pattern?: string | undefined;
  /** For all the regular expressions; by default each decides by its own capitals. */
  caseSensitive?: boolean | undefined;
  excludedPatterns: readonly string[];
  /** Kinds of message, as --patterns names them. */
  excludedKinds: readonly string[];
}

export function compileSearch(search: Search): Pick<Range, "grep" | "exclusion"> {
  const { pattern, caseSensitive, excludedPatterns, excludedKinds } = search;
  const tests: MessageTest[] = excludedPatterns.map((source) => compilePattern(source, caseSensitive));
  if (excludedKinds.length > 0) tests.push(new Templates(excludedKinds));
  return {
    grep: pattern === undefined ? undefined : new Grep(compilePattern(pattern, caseSensitive)),
    exclusion: tests.length === 0 ? undefined : new Exclusion(tests),
  };
}

/** Lets a search leap over what cannot match. Only for files that are read once, without a pause. */
export async function allowLeaps(selection: Selection, { pattern, caseSensitive }: Search): Promise<Selection> {
  if (pattern === undefined || selection.context !== undefined) return selection;
  const [{ Skipper }, { Surveys }] = [await import("./skipper.ts"), await import("./survey-threads.ts")];
  const { since, until, range } = selection;
  const mayEndEarly = (range.limit ?? (range.reverse ? range.since : range.until)) !== undefined;
  selection.skipper = new Skipper(selection.reader, new Surveys({ pattern, caseSensitive, since, until }), mayEndEarly);
  return selection;
}
