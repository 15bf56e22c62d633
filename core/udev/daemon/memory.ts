// The runtime collects garbage from its own event loop, which never runs here, or else when the heap has grown large
// beside the machine's memory. So the daemon and its workers collect by the amount of work done.

/** A collection takes as long as about 20 events, and a boot waits for the first thousand. */
const STEPS = { beforeFirst: 1024, between: 128 };

let stepsLeft = STEPS.beforeFirst;

/** After each event or job. */
export function countWork(): void {
  if (--stepsLeft > 0) return;
  stepsLeft = STEPS.between;
  Bun.gc(false);
}

/** When nothing has happened for a while. */
export function giveMemoryBack(): void {
  Bun.gc(true);
}
