// Reads the userspace event log, which measurement.ts and systemd write.

import * as v from "valibot";
import { Failure } from "../../native/failure.ts";
import { parseJson } from "../text/json-schema.ts";
import { type Bank, DIGEST_SIZES, parseBank } from "./banks.ts";
import type { LoggedEvent } from "./event.ts";

const RECORD_SEPARATOR = "\x1e";

const RECORD = v.object({
  // Later releases also log extensions of NV indexes, which have no PCR.
  pcr: v.optional(v.pipe(v.number(), v.integer())),
  digests: v.array(
    v.object({ hashAlg: v.string(), digest: v.pipe(v.string(), v.regex(/^([0-9a-f]{2})*$/i, "expected hex digits")) }),
  ),
  content: v.optional(v.object({ string: v.optional(v.string()) })),
});

export function isUserLog(bytes: Buffer): boolean {
  return bytes.toString("latin1", 0, 2) === `${RECORD_SEPARATOR}{`;
}

function parseRecord(text: string, place: string): LoggedEvent[] {
  const { pcr, digests: list, content } = parseJson(text, { schema: RECORD, place });
  const digests = new Map<Bank, Buffer>();
  for (const { hashAlg, digest } of list) {
    const bank = parseBank(hashAlg);
    if (bank === undefined) continue;
    if (digest.length !== 2 * DIGEST_SIZES[bank])
      throw new Failure(`Cannot read ${place}: its ${bank} digest has the wrong length`);
    digests.set(bank, Buffer.from(digest, "hex"));
  }
  return pcr === undefined ? [] : [{ pcr, digests, description: content?.string ?? "" }];
}

/** `name` is for messages. */
export function parseUserLog(bytes: Buffer, name: string): LoggedEvent[] {
  return bytes
    .toString()
    .split(RECORD_SEPARATOR)
    .filter((text) => text.trim() !== "")
    .flatMap((text, index) => parseRecord(text, `record ${index + 1} of ${name}`));
}
