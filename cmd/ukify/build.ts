import { baseName } from "../../core/fs/path.ts";
import { PCR_KERNEL_BOOT } from "../../core/tpm/pcrs.ts";
import type { Prediction } from "../../core/uki/policies.ts";
import { type Recipe, signsForSecureBoot, textOrFile } from "../../core/uki/recipe.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { buildUki } from "../shared/uki.ts";
import type { Settings } from "./options.ts";

function parseSection(text: string): Recipe["sections"][number] {
  const [, name, value = ""] = /^([ -9;-~]{1,8}):(.*)$/s.exec(text) ?? [];
  if (name !== undefined) return { name, source: textOrFile(value) };
  throw new UsageError(
    `Cannot use '${text}' for --section: expected a name of 1 to 8 ASCII characters, a colon, and text or @PATH`,
  );
}

function showPredictions(predictions: readonly Prediction[]): void {
  for (const [phase, values] of Map.groupBy(predictions, ({ phase }) => phase)) {
    log.info(`# PCR[${PCR_KERNEL_BOOT}] Phase <${phase}>`);
    for (const { bank, value } of values) printLine(`${PCR_KERNEL_BOOT}:${bank}=${value.toHex()}`);
  }
}

export async function build(recipe: Recipe, settings: Settings): Promise<void> {
  const isSigned = signsForSecureBoot(recipe);
  const output = settings.output ?? (recipe.linux && `${baseName(recipe.linux)}${isSigned ? "" : ".unsigned"}.efi`);
  if (!output) throw new UsageError("Name the kernel with --linux=, or the add-on to build with --output=");
  const sections = settings.sections.map(parseSection);
  await buildUki({ ...recipe, sections }, { output, onPredictions: settings.measure ? showPredictions : undefined });
  log.info(`Wrote ${isSigned ? "signed" : "unsigned"} ${output}`);
}
