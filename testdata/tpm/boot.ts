// What a boot of given sections and words leaves behind, worked out apart from the code under test.

import { createHash } from "node:crypto";

const ALGORITHMS = { sha1: 0x04, sha256: 0x0b };
const EV_NO_ACTION = 3;
const EV_IPL = 13;

type Measured = string | Uint8Array;

export interface FirmwareEvent {
  pcr: number;
  data: Measured;
  description: string;
}

const digest = (bank: string, data: Measured): Buffer => createHash(bank).update(data).digest();

function integers(size: number, ...values: number[]): Buffer {
  const bytes = Buffer.alloc(size * values.length);
  for (const [index, value] of values.entries()) bytes.writeUIntLE(value, index * size, size);
  return bytes;
}

const sized = (data: Buffer): Buffer[] => [integers(4, data.length), data];

/** The stub's events for sections, which must be given in its order. */
export function stubEvents(sections: Readonly<Record<string, Measured>>): FirmwareEvent[] {
  return Object.entries(sections).flatMap(([name, content]) =>
    [`${name}\0`, content].map((data) => ({ pcr: 11, data, description: name })),
  );
}

/** A log with a SHA-1 and a SHA-256 bank. */
export function firmwareLog(events: readonly FirmwareEvent[]): Buffer {
  const banks = Object.entries(ALGORITHMS);
  const sizes = banks.map(([bank, id]) => integers(2, id, digest(bank, "").length));
  const specId = Buffer.concat([
    Buffer.from("Spec ID Event03\0"),
    integers(4, 0, 0x02000200, banks.length),
    ...sizes,
    Buffer.of(0),
  ]);
  const records = events.flatMap(({ pcr, data, description }) => [
    integers(4, pcr, EV_IPL, banks.length),
    ...banks.flatMap(([bank, id]) => [integers(2, id), digest(bank, data)]),
    ...sized(Buffer.from(`${description}\0`, "utf16le")),
  ]);
  return Buffer.concat([integers(4, 0, EV_NO_ACTION), Buffer.alloc(20), ...sized(specId), ...records]);
}

export function userLog(words: readonly string[]): string {
  const record = (word: string) => ({
    pcr: 11,
    digests: Object.keys(ALGORITHMS).map((bank) => ({ hashAlg: bank, digest: digest(bank, word).toHex() })),
    content_type: "systemd",
    content: { string: word, eventType: "phase" },
  });
  return words.map((word) => `\x1e${JSON.stringify(record(word))}\n`).join("");
}

/** PCR 11, in hex. */
export function pcrAfter(
  bank: string,
  sections: Readonly<Record<string, Measured>>,
  words: readonly string[] = [],
): string {
  return [...stubEvents(sections).map(({ data }) => data), ...words]
    .reduce<Buffer>((value, data) => digest(bank, Buffer.concat([value, digest(bank, data)])), digest(bank, "").fill(0))
    .toHex();
}
