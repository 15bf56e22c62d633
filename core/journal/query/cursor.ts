// A place in the journal, and its text form.

import { parseId128 } from "../../text/id128.ts";
import { MONOTONIC, REALTIME, SEQNUM, type Stamp, XOR_HASH } from "../file/entry.ts";

/** Any part may be missing; a file is searched by the most exact one that applies to it. */
export interface Location {
  seqnumId?: string;
  seqnum?: bigint;
  bootId?: string;
  monotonic?: bigint;
  realtime?: bigint;
  xorHash?: bigint;
}

const ID_KEYS = { s: "seqnumId", b: "bootId" } as const;
const NUMBER_KEYS = { i: "seqnum", m: "monotonic", t: "realtime", x: "xorHash" } as const;

export function locationOf(stamp: Stamp): Required<Location> {
  return {
    seqnumId: stamp.seqnumId,
    seqnum: stamp.exact(SEQNUM),
    bootId: stamp.bootId,
    monotonic: stamp.exact(MONOTONIC),
    realtime: stamp.exact(REALTIME),
    xorHash: stamp.exact(XOR_HASH),
  };
}

/** Whether the entry agrees with every part that the location has. */
export function isAt(stamp: Stamp, location: Location): boolean {
  const actual = locationOf(stamp);
  return Object.entries(location).every(([key, value]) => actual[key as keyof Location] === value);
}

/** Like scanf("%llx"), which systemd's cursors have always been read with, it ignores what follows the digits. */
function parseHex(text: string): bigint | undefined {
  const [, sign, digits] = /^\s*([+-]?)(?:0x)?([\da-f]+)/i.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const value = BigInt(`0x${digits}`);
  return value < 2n ** 64n ? BigInt.asUintN(64, sign === "-" ? -value : value) : 2n ** 64n - 1n;
}

/** Undefined unless the text is well-formed and holds enough to search by. Of a repeated key, only the last counts. */
export function parseCursor(text: string): Location | undefined {
  const location: Location = {};
  const parts = text.split(";");
  if (parts.at(-1) === "") parts.pop();
  if (parts.some((part) => part[1] !== "=")) return undefined;
  for (const [key, value] of new Map(parts.map((part) => [part.charAt(0), part.slice(2)]))) {
    if (key in ID_KEYS) {
      const id = parseId128(value);
      if (id === undefined) return undefined;
      location[ID_KEYS[key as keyof typeof ID_KEYS]] = id;
    } else if (key in NUMBER_KEYS) {
      const number = parseHex(value);
      if (number === undefined) return undefined;
      location[NUMBER_KEYS[key as keyof typeof NUMBER_KEYS]] = number;
    }
  }
  const hasSeqnum = location.seqnumId !== undefined && location.seqnum !== undefined;
  const hasMonotonic = location.bootId !== undefined && location.monotonic !== undefined;
  return hasSeqnum || hasMonotonic || location.realtime !== undefined ? location : undefined;
}
