// systemd-cat(1) of systemd 257. See docs/systemd-journald.md.

import { openStream, type StreamSettings } from "../../core/journald/stream-client.ts";
import { parseLogLevel } from "../../core/text/log-level.ts";
import { duplicate, fstat, STDERR, STDOUT } from "../../native/libc/mod.ts";
import { passOnInheritedFiles, redirect, replaceProcess } from "../../native/libc/processes/exec.ts";
import { booleanValue, expecting, type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";

interface Settings extends StreamSettings {
  stderrPriority?: number;
}

const levelValue = (text: string): number => expecting("a level from emerg to debug, or 0 to 7", parseLogLevel(text));

const table: OptionTable<Settings> = {
  name: "systemd-cat",
  summary: "Send the output of a command, or standard input, to the journal, one entry a line.",
  usage: ["[OPTION...] [COMMAND [ARGUMENT...]]"],
  stopsAtOperand: true,
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "identifier",
          short: "t",
          value: "NAME",
          help: "The SYSLOG_IDENTIFIER of the entries",
          apply: (settings, identifier) => Object.assign(settings, { identifier }),
        },
        {
          long: "priority",
          short: "p",
          value: "LEVEL",
          help: "The level of lines that name none; info by default",
          apply: (settings, value) => Object.assign(settings, { priority: levelValue(value) }),
        },
        {
          long: "stderr-priority",
          value: "LEVEL",
          help: "Another level for the command's standard error",
          apply: (settings, value) => Object.assign(settings, { stderrPriority: levelValue(value) }),
        },
        {
          long: "level-prefix",
          value: "BOOL",
          help: "Whether a leading <0> to <7> sets a line's level; yes by default",
          apply: (settings, value) => Object.assign(settings, { hasLevelPrefixes: booleanValue(value) }),
        },
        {
          long: "namespace",
          value: "NAME",
          help: "Write to the journal of that namespace",
          apply: (settings, value) => Object.assign(settings, { namespace: value || undefined }),
        },
      ],
    },
  ],
};

export const tables = () => [table];

export default defineTool(table, ({ args }) => {
  const settings: Settings = { identifier: "", priority: 6, hasLevelPrefixes: true };
  const command = parseOptions(table, args, settings);
  const { priority, stderrPriority = priority } = settings;
  passOnInheritedFiles();
  using output = openStream(settings);
  using errors = stderrPriority === priority ? undefined : openStream({ ...settings, priority: stderrPriority });
  using terminal = duplicate(STDERR);
  redirect(STDOUT, output);
  redirect(STDERR, errors ?? output);
  try {
    // Sockets are on a device of major number 0, whose number is then put together like this.
    const { device, inode } = fstat(STDERR);
    const JOURNAL_STREAM = `${(device.minor & 0xff) + (device.minor >> 8) * 2 ** 20}:${inode}`;
    return command.length === 0 ? replaceProcess(["/bin/cat"]) : replaceProcess(command, { JOURNAL_STREAM });
  } finally {
    redirect(STDERR, terminal);
  }
});
