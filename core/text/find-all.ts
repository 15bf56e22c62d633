export interface Finder {
  /** Where the latest match starts and ends, counted from the start of its subject. */
  start: number;
  end: number;
  /** Finds the first match that is not empty, `skip` bytes or more into the subject. */
  find(bytes: Buffer, start: number, end: number, skip: number): boolean;
}

/** The start and end of each, rising. */
export type Stretches = readonly (readonly [number, number])[];

/** What any of the patterns matches, with overlapping matches joined. Undefined if there is nothing. */
export function findAll(patterns: readonly Finder[], bytes: Buffer, start: number, end: number): Stretches | undefined {
  let matches: [number, number][] | undefined;
  for (let index = 0; index < patterns.length; index++) {
    const pattern = patterns[index] as Finder;
    for (let skip = 0; start + skip < end && pattern.find(bytes, start, end, skip); ) {
      matches ??= [];
      matches.push([start + pattern.start, start + pattern.end]);
      skip = Math.max(pattern.end, skip + 1);
    }
  }
  return matches && joined(matches);
}

function joined(matches: [number, number][]): Stretches {
  const stretches: [number, number][] = [];
  for (const match of matches.sort(([a], [b]) => a - b)) {
    const latest = stretches.at(-1);
    if (latest === undefined || match[0] >= latest[1]) stretches.push(match);
    else latest[1] = Math.max(latest[1], match[1]);
  }
  return stretches;
}
