// Option values that depend on the clock or on the machine's accounts.

import { parseUserId } from "../../../core/text/user-id.ts";
import { parseTimestamp } from "../../../core/time/timestamp.ts";
import { CLOCK_REALTIME } from "../../../native/libc/abi.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import { findUser } from "../../../native/libc/users.ts";
import { expecting } from "./values.ts";

/** In microseconds since the epoch. */
export function timestampValue(text: string): bigint {
  return expecting(
    "a time such as '2024-05-01 12:00', 'yesterday' or '-1h'",
    parseTimestamp(text, BigInt(clockMicroseconds(CLOCK_REALTIME))),
  );
}

/** A name or a number. A number needs no account, and then has no group. */
export function userValue(text: string): { uid: number; gid?: number } {
  const uid = parseUserId(text);
  return expecting("a user's name or number", findUser(uid ?? text) ?? (uid === undefined ? undefined : { uid }));
}
