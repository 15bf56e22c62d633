// As much of ASN.1's Distinguished Encoding Rules (X.690) as certificates and signatures need.

import { Failure } from "../../native/failure.ts";

export const TAG = {
  boolean: 0x01,
  integer: 0x02,
  bits: 0x03,
  octets: 0x04,
  null: 0x05,
  oid: 0x06,
  utf8: 0x0c,
  utcTime: 0x17,
  generalizedTime: 0x18,
  sequence: 0x30,
  set: 0x31,
  context0: 0xa0,
  context1: 0xa1,
  context2: 0xa2,
  context3: 0xa3,
};

const LAST_UTC_TIME_YEAR = 2049;

export class MalformedDer extends Failure {
  constructor() {
    super("its ASN.1 encoding is damaged");
  }
}

export function der(tag: number, ...parts: readonly Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  const digits: number[] = [];
  for (let rest = body.length; rest > 0; rest >>= 8) digits.unshift(rest & 0xff);
  const length = body.length < 0x80 ? [body.length] : [0x80 | digits.length, ...digits];
  return Buffer.concat([Buffer.of(tag, ...length), body]);
}

export const sequence = (...parts: readonly Uint8Array[]): Buffer => der(TAG.sequence, ...parts);

/** From its dotted form. */
export function oid(dotted: string): Buffer {
  const [first = 0, second = 0, ...rest] = dotted.split(".").map(Number);
  const bytes = [first * 40 + second, ...rest].flatMap((arc) => {
    const digits = [arc & 0x7f];
    for (let high = arc >> 7; high > 0; high >>= 7) digits.unshift(0x80 | (high & 0x7f));
    return digits;
  });
  return der(TAG.oid, Buffer.from(bytes));
}

/** An AlgorithmIdentifier whose parameters are NULL. */
export const algorithm = (dotted: string): Buffer => sequence(oid(dotted), der(TAG.null));

/** In the form that RFC 5280 prescribes for its year. */
export function time(date: Date): Buffer {
  const digits = `${date.toISOString().replace(/\D/g, "").slice(0, 14)}Z`;
  return date.getUTCFullYear() <= LAST_UTC_TIME_YEAR
    ? der(TAG.utcTime, Buffer.from(digits.slice(2)))
    : der(TAG.generalizedTime, Buffer.from(digits));
}

function extent(bytes: Buffer, at: number): { bodyStart: number; end: number } {
  const first = bytes[at + 1] ?? 0x80;
  const digits = first < 0x80 ? 0 : first & 0x7f;
  const bodyStart = at + 2 + digits;
  if (first === 0x80 || digits > 4 || bodyStart > bytes.length) throw new MalformedDer();
  const end = bodyStart + (digits === 0 ? first : bytes.readUIntBE(at + 2, digits));
  if (end > bytes.length) throw new MalformedDer();
  return { bodyStart, end };
}

/** The first element of `bytes`, without its tag and length. */
export function bodyOf(bytes: Buffer | undefined): Buffer {
  if (bytes === undefined) throw new MalformedDer();
  const { bodyStart, end } = extent(bytes, 0);
  return bytes.subarray(bodyStart, end);
}

/** The elements inside a constructed one. A missing element is as malformed as a damaged one. */
export function membersOf(element: Buffer | undefined): Buffer[] {
  const body = bodyOf(element);
  const members: Buffer[] = [];
  for (let at = 0; at < body.length; ) {
    const { end } = extent(body, at);
    members.push(body.subarray(at, end));
    at = end;
  }
  return members;
}
