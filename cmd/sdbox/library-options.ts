// Which libraries `sdbox initrd` and `sdbox bundle` copy.

import { absolutePath } from "../../core/fs/path.ts";
import { planLibraries } from "../../core/install/libraries.ts";
import { costsFor, LIBRARY_FEATURES } from "../../core/system/libraries.ts";
import { Failure } from "../../native/failure.ts";
import { choiceValue, expecting, type Option } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";

export interface LibrarySettings {
  without: string[];
  libraries: string[];
}

export const OPTIONAL_FEATURES = LIBRARY_FEATURES.filter(({ isEssential }) => !isEssential).map(({ name }) => name);

export const libraryOptions: Option<LibrarySettings>[] = [
  {
    long: "without",
    value: "FEATURE,...",
    choices: OPTIONAL_FEATURES,
    help: `Leave out the libraries for ${OPTIONAL_FEATURES.join(", ")}`,
    apply: ({ without }, text) => without.push(...text.split(",").map((word) => choiceValue(word, OPTIONAL_FEATURES))),
  },
  {
    long: "library",
    value: "SONAME|PATH",
    help: "Copy this library too, such as a PKCS#11 module",
    apply: ({ libraries }, text) =>
      libraries.push(text.includes("/") ? absolutePath(text) : expecting("a soname or a path", text || undefined)),
  },
];

/** With `isChoice`, the user has named the tools, and one that could do nothing is an error. */
export function findLibraries(tools: readonly string[], { without, libraries }: LibrarySettings, isChoice: boolean) {
  const features = LIBRARY_FEATURES.filter(({ name, costs }) => !without.includes(name) && costsFor(costs, tools));
  const { files, leftOut } = planLibraries(features, libraries);
  for (const { feature, reason } of leftOut) {
    const costs = Object.entries(costsFor(feature.costs, tools) ?? {}).map(([tool, cost]) => `${tool}: ${cost}`);
    const isFatal = feature.isEssential && isChoice && tools.some((tool) => feature.costs[tool] === "everything");
    if (isFatal) throw new Failure(`Cannot copy ${reason}; that costs ${costs.join("; ")}`);
    log.warn(`Leaving out ${reason}; that costs ${costs.join("; ")}`);
  }
  return files;
}
