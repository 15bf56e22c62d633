// The order of the UAPI group's Version Format Specification, which boot entries and kernels are sorted by.

/** Characters without meaning, then the separators in their order of rank, then a number or a word. */
const SEGMENT = /[^a-zA-Z\d~^.-]*(~?)(?=(.?))(-?)(\^?)(\.?)(?:0*(\d+)|([a-zA-Z]*))/sy;

/** What a segment is compared by, most significant first. */
type Rank = readonly (number | string)[];

function nextSegment(version: string, start: number): { rank: Rank; end: number; isLast: boolean } {
  SEGMENT.lastIndex = start;
  const [, tilde, following, dash, caret, dot, digits = "", letters = ""] = SEGMENT.exec(version) as RegExpExecArray;
  // A separator sorts below anything else in its place; only "~" also sorts below the end.
  const marks = [!tilde, following, !dash, !caret, !dot].map((ranksHigher) => (ranksHigher ? 1 : 0));
  return { rank: [...marks, digits.length, digits, letters], end: SEGMENT.lastIndex, isLast: !following };
}

/** Negative if `a` is older than `b`, positive if it is newer, and 0 if they rank the same. */
export function compareVersions(a: string, b: string): number {
  for (let atLeft = 0, atRight = 0; ; ) {
    const left = nextSegment(a, atLeft);
    const right = nextSegment(b, atRight);
    for (const [index, own] of left.rank.entries()) {
      const other = right.rank[index] as number | string;
      if (own !== other) return own < other ? -1 : 1;
    }
    if (left.isLast) return 0;
    atLeft = left.end;
    atRight = right.end;
  }
}
