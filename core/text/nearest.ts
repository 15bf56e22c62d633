// The name that someone most likely meant.

/** How many letters must be added, dropped, changed or swapped with their neighbour. */
function editDistance(a: string, b: string): number {
  let [older, previous] = [[] as number[], Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped =
        i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? (older[j - 2] as number) : i + j;
      const changed = (previous[j - 1] as number) + Number(a[i - 1] !== b[j - 1]);
      row.push(Math.min(changed, Math.min(previous[j] as number, row[j - 1] as number, swapped) + 1));
    }
    [older, previous] = [previous, row];
  }
  return previous[b.length] as number;
}

const MOST_SLIPS = 2;
const SHORTEST_PART = 3;

/** The one of `names` that is a slip or two from `typed`, or else the closest that holds it or is its start. */
export function nearestName(typed: string, names: Iterable<string>): string | undefined {
  const wanted = typed.toLowerCase();
  const allowed = Math.min(MOST_SLIPS, Math.floor(wanted.length / 3));
  let best: { name: string; distance: number } | undefined;
  for (const name of names) {
    const other = name.toLowerCase();
    const gap = Math.abs(other.length - wanted.length);
    const isPart =
      Math.min(other.length, wanted.length) >= SHORTEST_PART && (other.includes(wanted) || wanted.startsWith(other));
    if (!isPart && gap > allowed) continue;
    const distance = isPart ? gap : editDistance(wanted, other);
    if ((isPart || distance <= allowed) && distance < (best?.distance ?? Number.POSITIVE_INFINITY))
      best = { name, distance };
  }
  return best?.name;
}
