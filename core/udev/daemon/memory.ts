// The runtime collects garbage from its own event loop, which never runs here, or else when the heap has grown large
// beside the machine's memory. So the daemon and its workers collect by the amount of work done.

const STEPS_BETWEEN_COLLECTIONS = 128;

let steps = 0;

/** After each event or job. */
export function countWork(): void {
  if (++steps % STEPS_BETWEEN_COLLECTIONS === 0) Bun.gc(false);
}

/** When nothing has happened for a while. */
export function giveMemoryBack(): void {
  Bun.gc(true);
}
