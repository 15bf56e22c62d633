// Finds the words that vary although they have no digit, such as the names of users. Like Drain (He, Zhu, Zheng and
// Lyu, 2017) it compares messages of equal length place by place. Drain merges two messages once they look alike, which
// can fold "check failed" into "check passed", and depends on their order. Here a place becomes a wildcard only when
// several different words were seen in it while all else was equal.

import { mayVary, tokensOf, WILDCARD } from "./shape.ts";

/** How many different words make a place variable: if they look like values, and if they are ordinary words. */
const AS_VALUES = 3;
const AS_WORDS = 6;

const INTRODUCES_VALUE =
  /^(?:[="'([]|user|username|for|by|from|to|of|on|as|at|in|host|name|named|group|device|unit|client)$/i;
const LOOKS_LIKE_VALUE = /\w[-._/@]\w|<\*>|^\//;
const isWord = (token: string): boolean => /^[^<]*\p{L}{2}/u.test(token);

function threshold(tokens: readonly string[], place: number): number {
  const before = tokens[place - 1] === " " ? tokens[place - 2] : tokens[place - 1];
  return INTRODUCES_VALUE.test(before ?? "") || LOOKS_LIKE_VALUE.test(tokens[place] as string) ? AS_VALUES : AS_WORDS;
}

/** Rewrites the rows that differ only at `place`, if enough of them do. Returns whether any changed. */
function mergeAt(rows: readonly string[][], place: number): boolean {
  const candidates = rows.filter((tokens) => mayVary(tokens[place] as string));
  let hasChanged = false;
  for (const group of Map.groupBy(candidates, (tokens) => tokens.with(place, "\0").join("")).values()) {
    const words = new Set(group.map((tokens) => tokens[place]));
    if (words.size < AS_VALUES || words.size < Math.max(...new Set(group.map((tokens) => threshold(tokens, place)))))
      continue;
    // Something must be left to say what the messages are about.
    if (!(group[0] as string[]).some((token, other) => other !== place && isWord(token))) continue;
    for (const tokens of group) tokens[place] = WILDCARD;
    hasChanged = true;
  }
  return hasChanged;
}

const MOST_ROUNDS = 4;

/** For each shape, in order, its pattern. */
export function generalize(shapes: readonly string[]): string[] {
  const rows = shapes.map(tokensOf);
  for (const [length, sameLength] of Map.groupBy(rows, (tokens) => tokens.length)) {
    for (let round = 0, hasChanged = sameLength.length >= AS_VALUES; hasChanged && round < MOST_ROUNDS; round++) {
      hasChanged = false;
      for (let place = length - 1; place >= 0; place--) hasChanged = mergeAt(sameLength, place) || hasChanged;
    }
  }
  return rows.map((tokens) => tokens.join(""));
}
