// systemd-cryptenroll(1), without QR codes, and without enrolling pcrlock policies. It proves a new slot before it
// wipes any, and adds --check-uki=; see docs/systemd-cryptenroll.md.

import { UsageError } from "../shared/exit.ts";
import { parseOptions } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";
import { checkSettings, type Settings, table } from "./options.ts";

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings: Settings = { wipe: [], fido2: {}, tpm2: {} };
  const [source, extra] = parseOptions(table, args, settings);
  if (settings.list !== undefined) {
    await (await import("./lists.ts")).LISTS[settings.list]();
    return 0;
  }
  if (extra !== undefined) throw new UsageError(`Cannot use '${extra}': only one device may be named`);
  checkSettings(settings);
  return (await import("./volume.ts")).workOnVolume(source, settings);
});
