// What a UKI that is being built will leave in PCR 11, and the .pcrsig section that signs it.

import { compareBytes } from "../../native/bytes.ts";
import { type Digests, digestInputs, type Input } from "../measure/digests.ts";
import type { PolicyKey } from "../measure/policy-key.ts";
import {
  DEFAULT_PHASES,
  type MeasuredSection,
  phaseWords,
  type SectionName,
  valueAfterWords,
  valueAtBoot,
} from "../measure/sections.ts";
import type { NewSection } from "../pe/assemble.ts";
import { type Content, readContent, sizeOf } from "../pe/content.ts";
import { spacedJson } from "../text/spaced-json.ts";
import type { Bank } from "../tpm/banks.ts";
import { PCR_KERNEL_BOOT } from "../tpm/pcrs.ts";
import { pcrPolicy } from "../tpm/policy.ts";

/** What the stub measures on one way to boot. */
export type Boot = readonly MeasuredSection[];

export interface Prediction {
  phase: string;
  bank: Bank;
  value: Buffer;
}

function inputOf(content: Content): Input {
  let position = 0;
  function read(into: Uint8Array): number {
    const count = readContent(content, into, position);
    position += count;
    return count;
  }
  return { size: sizeOf(content), read };
}

/** One way to boot for each device tree that the stub can choose. `sections` has the strongest first. */
function waysToBoot(sections: readonly (readonly NewSection[])[], names: readonly SectionName[]): NewSection[][] {
  const named = (name: string): NewSection[] =>
    sections.map((layer) => layer.filter((section) => section.name === name)).find(({ length }) => length > 0) ?? [];
  const trees = names.includes(".dtbauto") ? named(".dtbauto") : [];
  return (trees.length > 0 ? trees : [undefined]).map((tree) =>
    names.flatMap((name) => (name === ".dtbauto" ? tree : named(name)[0]) ?? []),
  );
}

/**
 * For each profile, given as its sections in layers with the strongest first, its ways to boot. `names` are the
 * sections that the stub measures. A section that several profiles share is read once.
 */
export async function measureProfiles(
  profiles: readonly (readonly (readonly NewSection[])[])[],
  { names, banks }: { names: readonly SectionName[]; banks: readonly Bank[] },
): Promise<Boot[][]> {
  const ways = profiles.map((layers) => waysToBoot(layers, names));
  const distinct = [...new Set(ways.flat(2))];
  const results = await digestInputs(
    distinct.map(({ content }) => inputOf(content)),
    banks,
  );
  const measured = (section: NewSection): MeasuredSection[] => {
    const digests: Digests | undefined = results[distinct.indexOf(section)];
    return digests === undefined ? [] : [{ name: section.name as SectionName, digests }];
  };
  return ways.map((profile) => profile.map((sections) => sections.flatMap(measured)));
}

/** Sorted by phase path, then by bank. */
export function predict(
  boot: Boot,
  { phases, banks }: { phases: readonly string[]; banks: readonly Bank[] },
): Prediction[] {
  return [...new Set(phases.length > 0 ? phases : DEFAULT_PHASES)].sort(compareBytes).flatMap((phase) =>
    banks.map((bank) => ({
      phase,
      bank,
      value: valueAfterWords(bank, { from: valueAtBoot(bank, boot), words: phaseWords(phase) }),
    })),
  );
}

export function signPolicies(
  boots: readonly Boot[],
  { keys, banks }: { keys: readonly { key: PolicyKey; phases: readonly string[] }[]; banks: readonly Bank[] },
): Buffer {
  const entries = (bank: Bank) =>
    boots.flatMap((boot) =>
      keys.flatMap(({ key, phases }) =>
        predict(boot, { phases, banks: [bank] }).map(({ value }) => {
          const policy = pcrPolicy(bank, new Map([[PCR_KERNEL_BOOT, value]]));
          return {
            pcrs: [PCR_KERNEL_BOOT],
            pkfp: key.fingerprint,
            pol: policy.toHex(),
            sig: key.sign?.(bank, policy).toBase64(),
          };
        }),
      ),
    );
  return Buffer.from(spacedJson(Object.fromEntries(banks.map((bank) => [bank, entries(bank)]))));
}
