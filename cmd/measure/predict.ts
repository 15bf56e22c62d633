// The values that calculate prints and sign signs.

import {
  DEFAULT_PHASES,
  type MeasuredSection,
  measureFiles,
  phaseWords,
  valueAfterWords,
  valueAtBoot,
} from "../../core/measure/sections.ts";
import { BANKS, type Bank } from "../../core/tpm/banks.ts";
import { compareBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import type { Settings } from "./options.ts";

export interface Prediction {
  /** Empty for the start of the kernel. */
  phase: string;
  bank: Bank;
  value: Buffer;
}

export function chosenBanks({ banks }: Settings): Bank[] {
  return BANKS.filter((bank) => banks.length === 0 || banks.includes(bank));
}

async function ukiSections(path: string, settings: Settings): Promise<MeasuredSection[]> {
  const { BY_HARDWARE, measureVariants, readUki, ukiVariants } = await import("../../core/measure/uki.ts");
  using file = open(path, O_RDONLY);
  const image = readUki(file);
  const { profile = "0", hardware } = settings.variant;
  const variants = ukiVariants(image, { profile, hardware }).slice(0, 1);
  for (const name of BY_HARDWARE) {
    if (hardware[name] !== undefined || variants[0]?.hardware[name] === "none") continue;
    log.notice(
      `Assuming that the first ${name} section fits the machine; choose with --uki-${name.slice(1)}=N or none`,
    );
  }
  return (await measureVariants(image, { variants, banks: chosenBanks(settings) })).flat();
}

async function startingValue(settings: Settings): Promise<(bank: Bank) => Buffer> {
  const { current, device, uki, sections } = settings;
  if (current) {
    const read = (await import("../../core/measure/current.ts")).pcrReader(device);
    return (bank) => {
      const value = read(bank);
      if (value === undefined)
        throw new Failure(`Cannot read PCR 11: the TPM shows no ${bank} bank; choose with --bank=`);
      return value;
    };
  }
  if (uki === undefined && !sections.has(".linux"))
    throw new UsageError("Say what to measure: --linux=, --uki= or --current");
  const measured = await (uki === undefined
    ? measureFiles(sections, chosenBanks(settings))
    : ukiSections(uki, settings));
  return (bank) => valueAtBoot(bank, measured);
}

/** Sorted by phase path, then by bank. */
export async function predict(settings: Settings): Promise<Prediction[]> {
  const startIn = await startingValue(settings);
  const starts = chosenBanks(settings).map((bank) => ({ bank, from: startIn(bank) }));
  const phases =
    settings.phases.length === 0 ? DEFAULT_PHASES : settings.phases.map((path) => phaseWords(path).join(":"));
  return [...new Set(phases)].sort(compareBytes).flatMap((phase) =>
    starts.map(({ bank, from }) => ({
      phase,
      bank,
      value: valueAfterWords(bank, { from, words: phaseWords(phase) }),
    })),
  );
}
