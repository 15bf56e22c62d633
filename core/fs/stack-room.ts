// Walks through trees recurse, and the user chooses the stack's size. An overflow could strike in the middle of any
// step or clean-up, so a walk stops while there is still room.

const LEVELS_BETWEEN_PROBES = 16;
/** Ample for that many levels, and for reporting a failure. Each argument takes 8 bytes. */
const PROBE_ARGUMENTS = 8192;

function takeArguments(): void {}

/** Whether a walk that has reached `depth` may go on. */
export function hasStackRoom(depth: number): boolean {
  if (depth === 0 || depth % LEVELS_BETWEEN_PROBES !== 0) return true;
  try {
    Reflect.apply(takeArguments, undefined, new Array(PROBE_ARGUMENTS));
    return true;
  } catch (error) {
    if (error instanceof RangeError) return false;
    throw error;
  }
}

export const SMALL_STACK = "the stack is too small for its depth; raise the limit with ulimit -s";
