import type { TokenKind } from "./slot-kinds.ts";

/** A key that is ready to get a slot. */
export interface NewKey {
  passphrase: Buffer;
  /** Whether it is too long to guess, and so needs no slow derivation. */
  isRandom: boolean;
  token?: { kind: TokenKind; fields: object } | undefined;
  /** Why its device could not be made to give it back now, if so. */
  unproven?: string | undefined;
  /** Slots that it makes redundant. */
  replaces?: readonly number[];
  /** Tells the user what only they will know. It runs once the slot is written, and before any is wiped. */
  announce?(): void;
}

/** Nothing needs adding, since this slot does the same. */
export interface ExistingKey {
  slot: number;
  unproven?: string | undefined;
}
