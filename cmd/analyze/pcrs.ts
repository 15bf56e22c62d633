import type { Bank } from "../../core/tpm/banks.ts";
import { readKernelPcr } from "../../core/tpm/devices.ts";
import { PCR_COUNT, PCR_NAMES, parsePcr } from "../../core/tpm/pcrs.ts";
import { missingTpmSupport } from "../../core/tpm/support.ts";
import { UsageError } from "../shared/exit.ts";
import { printListing } from "../shared/output/listing.ts";
import { log } from "../shared/output/log.ts";
import type { Settings } from "./settings.ts";

function shownBank(): Bank | undefined {
  const missing = missingTpmSupport({ needsLibraries: false });
  const banks = missing === undefined ? (["sha256", "sha384", "sha1"] as const) : [];
  const bank = banks.find((candidate) => readKernelPcr(candidate, 0) !== undefined);
  if (bank === undefined) log.notice(`The values are not shown: ${missing ?? "the kernel does not tell them"}`);
  return bank;
}

function pcrValue(word: string): number {
  const pcr = parsePcr(word);
  if (pcr === undefined) throw new UsageError(`Unknown PCR '${word}'; expected 0 to 23, or a name such as kernel-boot`);
  return pcr;
}

export function pcrs(words: string[], settings: Settings): number {
  const numbers = words.length > 0 ? words.map(pcrValue) : Array.from({ length: PCR_COUNT }, (_, pcr) => pcr);
  const bank = shownBank();
  const rows = numbers
    .sort((a, b) => a - b)
    .map((nr) => ({
      nr,
      name: PCR_NAMES.get(nr) ?? null,
      ...(bank && { [bank]: readKernelPcr(bank, nr)?.toString("hex") ?? null }),
    }));
  const columns = [
    { title: "NR", alignRight: true },
    { title: "NAME" },
    ...(bank ? [{ title: bank.toUpperCase() }] : []),
  ];
  printListing({ columns, rows, cells: (row) => Object.values(row).map((cell) => String(cell ?? "-")) }, settings);
  return 0;
}
