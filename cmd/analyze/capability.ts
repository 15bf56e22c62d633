import { CAPABILITY_NAMES, lastCapability, parseCapability } from "../../core/system/capabilities.ts";
import { UsageError } from "../shared/exit.ts";
import { printListing } from "../shared/output/listing.ts";
import type { Settings } from "./settings.ts";

const COLUMNS = [{ title: "NAME" }, { title: "NUMBER", alignRight: true }];

function fromMask([text = "", extra]: string[]): number[] {
  const [, digits] = /^\s*\+?(?:0x)?0*([\da-f]{1,16})$/i.exec(text) ?? [];
  if (digits === undefined || extra !== undefined)
    throw new UsageError("Option --mask needs one hexadecimal number of 64 bits");
  const mask = BigInt(`0x${digits}`);
  return Array.from({ length: 64 }, (_, bit) => bit).filter((bit) => (mask >> BigInt(bit)) & 1n);
}

function fromWord(word: string): number {
  const number = parseCapability(word);
  if (number === undefined)
    throw new UsageError(`Unknown capability '${word}'; expected a name such as cap_kill, or a number`);
  return number;
}

export function capability(words: string[], settings: Settings): number {
  const last = lastCapability();
  const all = (): number[] => Array.from({ length: last + 1 }, (_, number) => number);
  const numbers = settings.mask ? fromMask(words) : words.length > 0 ? words.map(fromWord) : all();
  const unknown = numbers.find((number) => number > last);
  if (unknown !== undefined) throw new UsageError(`Unknown capability ${unknown}; the last is ${last}`);
  const rows = numbers.sort((a, b) => a - b).map((number) => ({ name: CAPABILITY_NAMES[number] ?? "cap_???", number }));
  printListing({ columns: COLUMNS, rows, cells: ({ name, number }) => [name, String(number)] }, settings);
  return 0;
}
