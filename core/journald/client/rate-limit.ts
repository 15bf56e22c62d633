// RateLimitIntervalSec= and RateLimitBurst=. Levels count apart, so that debug output cannot crowd out errors.

/** The counter that each level uses. */
const POOL_OF_LEVEL = [0, 0, 0, 1, 2, 3, 3, 4];
const MOST_GROUPS = 2048;

export interface Rate {
  interval: number;
  burst: number;
}

interface Pool {
  endsAt: number;
  passed: number;
  dropped: number;
  /** The last process that lost a message. */
  pid: number;
}

export interface Suppression {
  group: string;
  dropped: number;
  pid: number;
}

/** The more room the journal has, the larger the burst: twice at 16M, and once more for each factor of 16. */
export function scaledBurst(burst: number, available: number): number {
  const bits = Math.floor(Math.log2(Math.max(available, 1)));
  return bits <= 20 ? burst : Math.floor((burst * (bits - 16)) / 4);
}

/** Times are on the monotonic clock. Every dropped message is reported in the end. */
export class RateLimiter {
  readonly #groups = new Map<string, (Pool | undefined)[]>();
  readonly #report: (suppression: Suppression) => void;

  constructor(report: (suppression: Suppression) => void) {
    this.#report = report;
  }

  allows(group: string, level: number, { interval, burst }: Rate, now: number, pid: number): boolean {
    const pools = this.#groups.get(group) ?? this.#add(group);
    const index = POOL_OF_LEVEL[level] as number;
    let pool = pools[index];
    if (pool === undefined || now > pool.endsAt) {
      this.#close(group, pool);
      pool = { endsAt: now + interval, passed: 0, dropped: 0, pid };
      pools[index] = pool;
    }
    if (pool.passed < burst) {
      pool.passed++;
      return true;
    }
    pool.dropped++;
    pool.pid = pid;
    return false;
  }

  /** Reports on the intervals that have ended by `now`. Returns when the next one with a report ends. */
  settle(now: number): number {
    let next = Number.POSITIVE_INFINITY;
    for (const [group, pools] of this.#groups) {
      for (const pool of pools) {
        if (pool !== undefined && now >= pool.endsAt) this.#close(group, pool);
        else if (pool?.dropped) next = Math.min(next, pool.endsAt);
      }
    }
    return next;
  }

  #add(group: string): (Pool | undefined)[] {
    for (const [oldest, pools] of this.#groups) {
      if (this.#groups.size < MOST_GROUPS) break;
      for (const pool of pools) this.#close(oldest, pool);
      this.#groups.delete(oldest);
    }
    return this.#groups.getOrInsert(group, []);
  }

  #close(group: string, pool: Pool | undefined): void {
    if (!pool?.dropped) return;
    const { dropped, pid } = pool;
    pool.dropped = 0;
    this.#report({ group, dropped, pid });
  }
}
