import { UsageError } from "../shared/exit.ts";
import type { Settings } from "./options.ts";
import { showValues } from "./output.ts";
import { predict } from "./predict.ts";

export async function calculate(settings: Settings): Promise<number> {
  const unprintable = settings.json === "off" ? undefined : settings.phases.find((phase) => !phase.isWellFormed());
  if (unprintable !== undefined)
    throw new UsageError(`Cannot print the phase '${unprintable}' as JSON: it is not UTF-8`);
  showValues(await predict(settings), settings, ({ phase }) => `Phase <${phase || ":"}>`);
  return 0;
}
