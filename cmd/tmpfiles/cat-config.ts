// --cat-config and --tldr.

import { configLines } from "../../core/text/config-text.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { installedSources } from "../../core/tmpfiles/config/sources.ts";
import { Failure } from "../../native/failure.ts";
import { paint } from "../shared/output/color.ts";
import { log } from "../shared/output/log.ts";
import { startPager } from "../shared/output/pager.ts";
import { printLine } from "../shared/output/stdout.ts";
import type { Settings } from "./options.ts";

/** Returns the exit status. */
export function printConfiguration(settings: Settings): number {
  if (!settings.noPager) startPager();
  let status = 0;
  for (const [index, { name, read }] of installedSources({ ...settings, operands: [] }).entries()) {
    let lines: string[];
    try {
      lines = configLines(read(), name);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      log.error(error.message.includes(name) ? error.message : `${name}: ${error.message}`);
      status = 1;
      continue;
    }
    if (index > 0) printLine();
    printLine(paint("boldBlue", `# ${escapeForTerminal(name)}`));
    for (const line of lines) {
      if (!/^[ \t]*([#;]|$)/.test(line)) printLine(line);
      else if (!settings.tldr) printLine(paint("grey", line));
    }
  }
  return status;
}
