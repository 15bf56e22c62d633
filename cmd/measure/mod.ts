// systemd-measure(1) of systemd 257, with policy-digest and --efifw= of later releases.
// 257 swaps the files of --hwids= and --dtbauto=; here each is measured under its own name, as the stub does.
// Our own: --uki= and verify. See docs/systemd-measure.md.

import { UsageError } from "../shared/exit.ts";
import { finishWith, helpText, parseOptions } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";
import { defaultSettings, type Settings, table } from "./options.ts";

type Verb = (settings: Settings) => number | Promise<number>;

const VERBS = new Map<string, () => Promise<Verb>>([
  ["status", async () => (await import("./status.ts")).status],
  ["calculate", async () => (await import("./calculate.ts")).calculate],
  ["sign", async () => (await import("./sign.ts")).sign],
  ["policy-digest", async () => (await import("./sign.ts")).policyDigest],
  ["verify", async () => (await import("./verify.ts")).verify],
]);

function checkCombination(verb: string, settings: Settings): void {
  const { sections, current, uki, variant, publicKey, certificate, append, eventLogs } = settings;
  const choosesVariant = variant.profile !== undefined || Object.keys(variant.hardware).length > 0;
  const rules: [isBroken: boolean, message: string][] = [
    [
      [sections.size > 0, current, uki !== undefined].filter(Boolean).length > 1,
      "Use only one of --uki=, --current and the section options",
    ],
    [choosesVariant && uki === undefined, "Options --uki-profile=, --uki-dtbauto= and --uki-efifw= need --uki="],
    [publicKey !== undefined && certificate !== undefined, "Use only one of --public-key= and --certificate="],
    [
      append !== undefined && verb !== "sign" && verb !== "policy-digest",
      "Option --append= is for sign and policy-digest",
    ],
    [eventLogs.length > 0 && verb !== "verify", "Option --event-log= is for verify"],
    [uki !== undefined && verb === "status", "Option --uki= needs a command: calculate, sign, policy-digest or verify"],
  ];
  const broken = rules.find(([isBroken]) => isBroken);
  if (broken !== undefined) throw new UsageError(broken[1]);
}

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings = defaultSettings();
  const [verb = "status", ...operands] = parseOptions(table, args, settings);
  if (verb === "help") finishWith(helpText(table));
  const load = VERBS.get(verb);
  if (load === undefined) throw new UsageError(`Unknown command '${verb}': expected ${[...VERBS.keys()].join(", ")}`);
  if (operands.length > 0) throw new UsageError(`Unexpected argument '${operands[0]}' after ${verb}`);
  checkCombination(verb, settings);
  return (await load())(settings);
});
