// Lists of PCRs as --tpm2-pcrs= and crypttab write them: PCR[:BANK[=VALUE]], joined by "+" or ",".

import { type Bank, DIGEST_SIZES, parseBank } from "./banks.ts";
import { parsePcr } from "./pcrs.ts";

export interface SelectedPcr {
  pcr: number;
  bank?: Bank;
  /** To bind to, in place of the current one. */
  value?: Buffer;
}

function parseEntry(text: string): SelectedPcr | undefined {
  const [, name = "", bankName, hex] = /^([^:=]+)(?::([^=]+)(?:=(?:0x)?((?:[\da-f]{2})+))?)?$/i.exec(text) ?? [];
  const pcr = parsePcr(name);
  if (pcr === undefined) return undefined;
  if (bankName === undefined) return { pcr };
  const bank = parseBank(bankName);
  if (bank === undefined) return undefined;
  if (hex === undefined) return { pcr, bank };
  return hex.length === 2 * DIGEST_SIZES[bank] ? { pcr, bank, value: Buffer.from(hex, "hex") } : undefined;
}

/** Undefined if malformed. */
export function parsePcrSelection(text: string): SelectedPcr[] | undefined {
  const entries = text
    .split(/[+,]/)
    .filter((entry) => entry !== "")
    .map(parseEntry);
  return entries.every((entry) => entry !== undefined) ? entries : undefined;
}
