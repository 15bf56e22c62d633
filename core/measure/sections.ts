// What systemd-stub and the boot phases do to PCR 11, after systemd-stub(7) and systemd-pcrphase.service(8).

import { encodeBytes } from "../../native/bytes.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { type Bank, hash, replay } from "../tpm/banks.ts";
import { type Digests, digestInputs, fileInput } from "./digests.ts";

/** In the order in which the stub measures them, each with the first release of the stub that does. */
export const MEASURED_SECTIONS = [
  { name: ".linux", since: 252 },
  { name: ".osrel", since: 252 },
  { name: ".cmdline", since: 252 },
  { name: ".initrd", since: 252 },
  { name: ".ucode", since: 256 },
  { name: ".splash", since: 252 },
  { name: ".dtb", since: 252 },
  { name: ".uname", since: 254 },
  { name: ".sbat", since: 254 },
  { name: ".pcrpkey", since: 252 },
  { name: ".profile", since: 257 },
  { name: ".dtbauto", since: 257 },
  { name: ".hwids", since: 257 },
  { name: ".efifw", since: 258 },
] as const;

export type SectionName = (typeof MEASURED_SECTIONS)[number]["name"];

export interface MeasuredSection {
  name: SectionName;
  digests: Digests;
}

/** The words of a system's whole life, in order. */
export const LIFE_CYCLE = ["enter-initrd", "leave-initrd", "sysinit", "ready", "shutdown", "final"];

/** From the initrd up to the running system. */
export const DEFAULT_PHASES = [1, 2, 3, 4].map((length) => LIFE_CYCLE.slice(0, length).join(":"));

/** The words of a phase path such as "enter-initrd:leave-initrd"; ":" has none. */
export function phaseWords(path: string): string[] {
  return path.split(":").filter((word) => word !== "");
}

export const wordDigest = (bank: Bank, word: string): Buffer => hash(bank, encodeBytes(word));

/** The stub measures a section's name, with its NUL, before the content. */
export const nameDigest = (bank: Bank, name: string): Buffer => wordDigest(bank, `${name}\0`);

/** PCR 11 when the kernel starts. */
export function valueAtBoot(bank: Bank, sections: readonly MeasuredSection[]): Buffer {
  return replay(
    bank,
    sections.flatMap(({ name, digests }) => [nameDigest(bank, name), digests.get(bank) as Buffer]),
  );
}

export function valueAfterWords(bank: Bank, { from, words }: { from: Buffer; words: readonly string[] }): Buffer {
  const digests = words.map((word) => wordDigest(bank, word));
  return replay(bank, digests, { from });
}

/** The sections of a UKI that is yet to be built from these files. An empty one is not measured. */
export async function measureFiles(
  paths: ReadonlyMap<SectionName, string>,
  banks: readonly Bank[],
): Promise<MeasuredSection[]> {
  using files = new DisposableStack();
  const names = MEASURED_SECTIONS.map(({ name }) => name).filter((name) => paths.has(name));
  const inputs = names.map((name) => fileInput(files.use(open(paths.get(name) as string, O_RDONLY))));
  const results = await digestInputs(inputs, banks);
  return results.flatMap((digests, index) =>
    digests === undefined ? [] : { name: names[index] as SectionName, digests },
  );
}
