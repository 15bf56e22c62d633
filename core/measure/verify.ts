// Whether PCR 11 comes from a UKI and, if not, the first thing that differs.
// The verdict rests on the PCR alone. The logs, which anyone with root can rewrite, only explain a mismatch.

import { Failure } from "../../native/failure.ts";
import type { Bank } from "../tpm/banks.ts";
import { type Evidence, type Extension, replayExtensions } from "./evidence.ts";
import {
  MEASURED_SECTIONS,
  type MeasuredSection,
  nameDigest,
  valueAfterWords,
  valueAtBoot,
  wordDigest,
} from "./sections.ts";

export type Difference =
  | { kind: "section"; name: string; expected: Buffer; measured: Buffer }
  /** In the UKI but not measured, and the reverse. */
  | { kind: "missing-section" | "extra-section"; name: string }
  /** `expected` is empty where the paths have ended. */
  | { kind: "phase"; name: string; expected: string[] }
  | { kind: "unmeasured" | "unlogged" }
  | { kind: "unknown"; reason: string };

export interface Verdict {
  /** The index of the candidate that matches or comes closest. */
  candidate: number;
  /** The phase words that were reached as expected; undefined unless the sections match. */
  words: readonly string[] | undefined;
  difference: Difference | undefined;
  /** Whether replaying the logs gives the PCR's value; undefined if one could not be read. */
  logsExplainValue: boolean | undefined;
}

type Paths = readonly (readonly string[])[];

interface BootedSection {
  name: string;
  digest: Buffer | undefined;
}

/** Pairs each name that the stub measured with the content after it. */
function bootedSections(bank: Bank, extensions: readonly Extension[]): BootedSection[] {
  const names = new Map(MEASURED_SECTIONS.map(({ name }) => [nameDigest(bank, name).toHex(), name]));
  const sections: BootedSection[] = [];
  for (let at = 0; at < extensions.length; at++) {
    const { digest, description } = extensions[at] as Extension;
    const name = names.get(digest.toHex());
    if (name === undefined) sections.push({ name: description || `${bank}:${digest.toHex()}`, digest: undefined });
    else sections.push({ name, digest: extensions[++at]?.digest });
  }
  return sections;
}

function sectionDifference(
  bank: Bank,
  ours: readonly MeasuredSection[],
  booted: readonly BootedSection[],
): Difference | undefined {
  if (booted.length === 0) return { kind: "unmeasured" };
  for (const [index, { name, digests }] of ours.entries()) {
    const [other, expected] = [booted[index], digests.get(bank) as Buffer];
    if (other?.name === name && other.digest !== undefined) {
      if (!other.digest.equals(expected)) return { kind: "section", name, expected, measured: other.digest };
    } else if (other === undefined || other.name === name || comesBefore(name, other.name)) {
      return { kind: "missing-section", name };
    } else return { kind: "extra-section", name: other.name };
  }
  const extra = booted[ours.length];
  return extra && { kind: "extra-section", name: extra.name };
}

function comesBefore(a: string, b: string): boolean {
  const position = (wanted: string): number => MEASURED_SECTIONS.findIndex(({ name }) => name === wanted);
  return position(a) < position(b);
}

/** The profile that was booted counts for most, then each section that is the same, or that only one side has. */
function closestCandidate(
  bank: Bank,
  candidates: readonly MeasuredSection[][],
  booted: readonly BootedSection[],
): number {
  const bootedDigests = new Map(booted.map(({ name, digest }) => [name, digest]));
  const weight = ({ name, digests }: MeasuredSection): number => {
    if (!bootedDigests.has(name)) return -1;
    if (!bootedDigests.get(name)?.equals(digests.get(bank) as Buffer)) return 1;
    return name === ".profile" ? 100 : 2;
  };
  const scores = candidates.map((sections) => sections.reduce((sum, section) => sum + weight(section), 0));
  return scores.indexOf(scores.reduce((a, b) => Math.max(a, b)));
}

function followPhases(bank: Bank, paths: Paths, logged: readonly Extension[]): Pick<Verdict, "words" | "difference"> {
  const words: string[] = [];
  let open = paths;
  for (const { digest, description } of logged) {
    const expected = [...new Set(open.flatMap((path) => path[words.length] ?? []))];
    const word = expected.find((candidate) => wordDigest(bank, candidate).equals(digest));
    if (word === undefined) {
      return { words, difference: { kind: "phase", name: description || `${bank}:${digest.toHex()}`, expected } };
    }
    open = open.filter((path) => path[words.length] === word);
    words.push(word);
  }
  return { words, difference: { kind: "unlogged" } };
}

function findMatch({ bank, value }: Evidence, candidates: readonly MeasuredSection[][], paths: Paths) {
  for (const [candidate, sections] of candidates.entries()) {
    const atBoot = valueAtBoot(bank, sections);
    if (atBoot.equals(value)) return { candidate, words: [] };
    for (const path of paths) {
      let from = atBoot;
      for (const [index, word] of path.entries()) {
        from = valueAfterWords(bank, { from, words: [word] });
        if (from.equals(value)) return { candidate, words: path.slice(0, index + 1) };
      }
    }
  }
  return undefined;
}

/** `candidates` are the ways in which the UKI can boot. The PCR may be anywhere along any of `paths`. */
export function verifyBoot(
  evidence: Evidence,
  { candidates, paths }: { candidates: readonly MeasuredSection[][]; paths: Paths },
): Verdict {
  const { bank, value, firmware, user } = evidence;
  const isUnread = firmware instanceof Failure || user instanceof Failure;
  const logsExplainValue = isUnread ? undefined : replayExtensions(bank, [...firmware, ...user]).equals(value);
  const match = findMatch(evidence, candidates, paths);
  if (match !== undefined) return { ...match, difference: undefined, logsExplainValue };

  const unknown = ({ message }: Failure): Difference => ({ kind: "unknown", reason: message });
  const mismatch = { candidate: 0, words: undefined, logsExplainValue };
  if (firmware instanceof Failure) return { ...mismatch, difference: unknown(firmware) };
  const booted = bootedSections(bank, firmware);
  const candidate = closestCandidate(bank, candidates, booted);
  const difference = sectionDifference(bank, candidates[candidate] ?? [], booted);
  if (difference !== undefined) return { ...mismatch, candidate, difference };
  if (user instanceof Failure) return { ...mismatch, candidate, difference: unknown(user) };
  return { candidate, logsExplainValue, ...followPhases(bank, paths, user) };
}
