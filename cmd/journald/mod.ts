// systemd-journald(8) of systemd 257, without audit records, sealing and wall. See docs/systemd-journald.md.

import { UsageError } from "../shared/exit.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { defineTool } from "../shared/tool.ts";

const table: OptionTable<{ flush: boolean }> = {
  name: "systemd-journald",
  summary: "Collect the messages of programs and the kernel in the journal. It stays in the foreground.",
  usage: ["[--flush] [NAMESPACE]"],
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "flush",
          extension: true,
          help: "Write to /var from the start, without waiting for journalctl --flush",
          apply: (settings) => Object.assign(settings, { flush: true }),
        },
      ],
    },
  ],
};

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings = { flush: false };
  const [namespace, extra] = parseOptions(table, args, settings);
  if (extra !== undefined) throw new UsageError(`Unexpected '${extra}': the only operand is a namespace`);
  // A diagnostic sent to our own socket would wait for us for ever once that is full.
  if (/^(journal|syslog)/.test(process.env.SYSTEMD_LOG_TARGET ?? "")) process.env.SYSTEMD_LOG_TARGET = "console";
  const { runJournald } = await import("../../core/journald/daemon.ts");
  const { SYSTEMD_VERSION } = await import("../shared/version.ts");
  runJournald({ namespace: namespace || undefined, flush: settings.flush, version: String(SYSTEMD_VERSION), log });
  return 0;
});
