/** "ID", "ID+1", "-2" and so on. Without an ID, 1 is the first and 0 the last. */
export interface RunChoice {
  id: string | undefined;
  offset: number;
}

export const LATEST: RunChoice = { id: undefined, offset: 0 };
