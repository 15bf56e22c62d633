// The order of the UAPI group's Version Format Specification, which boot entries and kernels are sorted by.

/** Characters without meaning, then the separators in their order of rank, then a number or a word. */
const SEGMENT = /[^a-zA-Z\d~^.-]*(~?)(?=(.?))(-?)(\^?)(\.?)(?:0*(\d+)|([a-zA-Z]*))/gsy;

const keys = new Map<string, string>();

/** A string that sorts as the version does. */
function sortKey(version: string): string {
  let key = "";
  for (const [, tilde, following, dash, caret, dot, digits = "", letters = ""] of version.matchAll(SEGMENT)) {
    // A separator sorts below anything else in its place; only "~" also sorts below the end.
    key += `${tilde ? 0 : 1}${following ? 1 : 0}${dash ? 0 : 1}${caret ? 0 : 1}${dot ? 0 : 1}`;
    if (!following) break;
    key += `${String(digits.length).padStart(10, "0")}${digits}${letters} `;
  }
  return key;
}

/** Negative if `a` is older than `b`, positive if it is newer, and 0 if they rank the same. */
export function compareVersions(a: string, b: string): number {
  const left = keys.getOrInsertComputed(a, sortKey);
  const right = keys.getOrInsertComputed(b, sortKey);
  return left === right ? 0 : left < right ? -1 : 1;
}
