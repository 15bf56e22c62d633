import { checkFacilities, type Finding } from "../../core/system/facilities.ts";
import { costsFor, LIBRARY_FEATURES } from "../../core/system/libraries.ts";
import { checkVersion } from "../../core/system/library-versions.ts";
import { findLibrary } from "../../core/system/loader.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { kernelIdentity } from "../../native/libc/mod.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { paint } from "../shared/output/color.ts";
import { type JsonMode, jsonOption, printJson } from "../shared/output/json.ts";
import { printLine } from "../shared/output/stdout.ts";
import { printTable } from "../shared/output/table.ts";
import { namedTools } from "./tool-names.ts";

interface Settings {
  json: JsonMode;
}

const json = jsonOption<Settings>();

export const table: OptionTable<Settings> = {
  name: "sdbox doctor",
  summary: "Say which libraries, kernel features and devices the tools find here, and what each absence costs.",
  usage: ["[OPTION...] [TOOL...]"],
  groups: [
    {
      title: "Options",
      options: [
        {
          ...json,
          optional: true,
          takesWord: (word) => json.choices?.includes(word) ?? false,
          apply: (settings: Settings, value = "pretty") => json.apply(settings, value),
        },
      ],
    },
  ],
};

const STYLES = { present: "boldGreen", loadable: "boldYellow", missing: "boldRed" } as const;

function checkLibraries(): Finding[] {
  return LIBRARY_FEATURES.flatMap((feature) =>
    feature.sonames.map((name): Finding => {
      const costs = { ...feature.costs, ...feature.rareCosts };
      const lookup = findLibrary(name);
      if (lookup.problem !== undefined)
        return { kind: "library", name, state: "missing", detail: lookup.problem, costs };
      const { lowest, isTooOld, lacks } = checkVersion(name) ?? {};
      return isTooOld
        ? { kind: "library", name, state: "missing", detail: `${lookup.path} is older than ${lowest}`, costs, lowest }
        : { kind: "library", name, state: "present", detail: lookup.path, costs, lowest, lacks };
    }),
  );
}

function printCosts(missing: readonly Pick<Finding, "name" | "costs">[], tools: readonly string[]): void {
  if (missing.length === 0) printLine("\nNothing is missing.");
  for (const tool of tools) {
    const byCost = Map.groupBy(
      missing.filter(({ costs }) => tool in costs),
      ({ costs }) => costs[tool],
    );
    if (byCost.size > 0) printLine(`\n${paint("bold", tool)} loses:`);
    for (const [cost, causes] of byCost) printLine(`  ${cost} (no ${causes.map(({ name }) => name).join(", ")})`);
  }
}

export function run(args: string[]): number {
  const settings: Settings = { json: "off" };
  const tools = namedTools(parseOptions(table, args, settings)).map(({ name }) => name);
  const findings = [...checkLibraries(), ...checkFacilities(kernelIdentity().release)].flatMap((finding) => {
    const costs = costsFor(finding.costs, tools);
    const lacks = finding.lacks?.filter((release) => costsFor(release.costs, tools));
    return costs === undefined ? [] : { ...finding, costs, lacks };
  });
  if (settings.json !== "off") {
    printJson(findings, settings.json);
    return 0;
  }
  printTable(
    ["KIND", "NAME", "STATE", "DETAIL"].map((title) => ({ title })),
    findings.map(({ kind, name, state, detail }) => [
      kind,
      name,
      paint(STYLES[state], state),
      escapeForTerminal(detail),
    ]),
  );
  const outdated = findings.flatMap(({ name, lacks = [] }) =>
    lacks.map(({ version, costs }) => ({ name: `${name} ${version}`, costs })),
  );
  printCosts([...findings.filter(({ state }) => state === "missing"), ...outdated], tools);
  return 0;
}
