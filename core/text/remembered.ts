const MOST_REMEMBERED = 1024;

/** `work` with its latest results kept, for what a run of events asks again and again. */
export function remembering<Result>(work: (key: string) => Result): (key: string) => Result {
  const results = new Map<string, Result>();
  return (key) => {
    if (results.size === MOST_REMEMBERED) results.clear();
    return results.getOrInsertComputed(key, work);
  };
}
