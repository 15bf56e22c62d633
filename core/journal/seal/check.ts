// Checks the seals of a file. Each TAG object holds an HMAC of the objects since the one before, without the
// parts of them that later writes may change.

import { createHmac, type Hmac } from "node:crypto";
import type { Entry } from "../file/entry.ts";
import { REALTIME } from "../file/entry.ts";
import type { JournalFile } from "../file/file.ts";
import * as format from "../file/format.ts";
import { KeyGenerator } from "./generator.ts";
import type { VerificationKey } from "./keys.ts";

const { HEADER } = format;
const SEALED_HEADER_PARTS = [
  [0, HEADER.state],
  [HEADER.fileId, HEADER.tailBootId],
  [HEADER.seqnumId, HEADER.arenaSize],
  [HEADER.dataTableOffset, HEADER.tailObjectOffset],
] as const;

export interface SealKey extends VerificationKey {
  generator: KeyGenerator;
}

export function prepareKey(key: VerificationKey): SealKey {
  return { ...key, generator: new KeyGenerator(key.seed) };
}

function addObject(hmac: Hmac, file: JournalFile, offset: number): number {
  const size = file.numberAt(offset + format.OBJECT_SIZE);
  const object = file.span(offset, size).contents();
  const type = object[0];
  if (type === format.DATA || type === format.FIELD) {
    hmac
      .update(object.subarray(0, format.NEXT_IN_BUCKET))
      .update(object.subarray(type === format.DATA ? file.dataPayload : format.FIELD_PAYLOAD));
  } else
    hmac.update(
      object.subarray(0, type === format.ENTRY ? size : type === format.TAG ? format.TAG_HMAC : format.OBJECT_HEADER),
    );
  return offset + format.aligned(size);
}

/** Is shown a file's entries and tags in order. */
export class SealCheck {
  /** The time of the last entry that a seal covers; 0 if none does. */
  sealedUntil = 0n;
  unsealedEntries = 0;
  #unsealedFrom: number;
  #epochStart = 0n;
  #earliest: bigint | undefined;
  #latest = 0n;

  constructor(
    readonly file: JournalFile,
    readonly key: SealKey,
  ) {
    this.#unsealedFrom = file.header.size;
  }

  entry(entry: Entry): void {
    const time = entry.exact(REALTIME);
    if (time < this.#epochStart) throw this.file.damaged(entry.offset, "an entry is older than the seal before it");
    if (this.#earliest === undefined || time < this.#earliest) this.#earliest = time;
    if (time > this.#latest) this.#latest = time;
    this.unsealedEntries++;
  }

  tag(offset: number, epoch: bigint): void {
    const { file, key } = this;
    const start = key.start + epoch * key.interval;
    const secret = key.generator.key(epoch);
    const hmac = createHmac("sha256", secret);
    secret.fill(0);
    if (this.#unsealedFrom === file.header.size)
      for (const [from, to] of SEALED_HEADER_PARTS) hmac.update(file.header.bytes.subarray(from, to));
    while (this.#unsealedFrom <= offset) this.#unsealedFrom = addObject(hmac, file, this.#unsealedFrom);
    if (!hmac.digest().equals(file.span(offset + format.TAG_HMAC, format.TAG_SIZE - format.TAG_HMAC).contents())) {
      throw file.damaged(
        offset,
        "a seal does not match: the file was changed before this point, or the key is not its key",
      );
    }
    if (this.#latest >= start + key.interval || (this.#earliest ?? start) < start) {
      throw file.damaged(offset, "a seal covers entries from outside its epoch");
    }
    this.#epochStart = start;
    this.#earliest = undefined;
    this.sealedUntil = this.#latest;
    this.unsealedEntries = 0;
  }
}
