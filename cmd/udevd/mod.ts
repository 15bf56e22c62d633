// systemd-udevd(8) of systemd 257. docs/compatibility.md says where it deviates.

import { FIELDS, type Field, type Settings } from "../../core/udev/daemon/settings.ts";
import { NAME_RESOLUTIONS } from "../../core/udev/rules/values.ts";
import { UsageError } from "../shared/exit.ts";
import { expecting, finishWith, type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";
import { SYSTEMD_VERSION } from "../shared/version.ts";

interface Choices {
  settings: Partial<Settings>;
  detaches?: boolean;
  /** Set when the daemon starts its own executable again. */
  role?: "detached" | "worker";
}

const setting =
  ({ expected, read }: Field) =>
  (choices: Choices, value: string) =>
    void Object.assign(choices.settings, expecting(expected, read(value)));

const table: OptionTable<Choices> = {
  name: "systemd-udevd",
  summary: "Set devices up as the kernel announces them, by the rules in udev/rules.d.",
  usage: ["[OPTION...]"],
  groups: [
    {
      title: "Options",
      options: [
        { long: "daemon", short: "d", help: "Go to the background once ready", apply: (c) => (c.detaches = true) },
        { long: "debug", short: "D", help: "Tell of every event and rule", apply: (c) => (c.settings.logLevel = 7) },
        {
          long: "children-max",
          short: "c",
          value: "N",
          help: "Handle at most N events at once",
          apply: setting(FIELDS.children_max),
        },
        {
          long: "exec-delay",
          short: "e",
          value: "TIME",
          help: "Wait this long before each RUN program",
          apply: setting(FIELDS.exec_delay),
        },
        {
          long: "event-timeout",
          short: "t",
          value: "TIME",
          help: "Kill what an event has started after this long, 180s by default",
          apply: setting(FIELDS.event_timeout),
        },
        {
          long: "timeout-signal",
          short: "s",
          value: "SIGNAL",
          help: "The signal for that, SIGKILL by default",
          apply: setting(FIELDS.timeout_signal),
        },
        {
          long: "resolve-names",
          short: "N",
          value: "WHEN",
          choices: NAME_RESOLUTIONS,
          help: "Look users and groups up early (the default), late or never",
          apply: setting(FIELDS.resolve_names),
        },
        { long: "version", short: "V", help: "Show the version", apply: () => finishWith(`${SYSTEMD_VERSION}\n`) },
        { long: "worker", hidden: true, extension: true, help: "Internal", apply: (c) => (c.role = "worker") },
        { long: "is-detached", hidden: true, extension: true, help: "Internal", apply: (c) => (c.role = "detached") },
      ],
    },
  ],
};

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const choices: Choices = { settings: {} };
  const [operand] = parseOptions(table, args, choices);
  if (operand !== undefined) throw new UsageError(`Unexpected argument '${operand}': systemd-udevd takes none`);
  const { settings, detaches, role } = choices;
  // Many a rule fails by design, and to record a stack each time takes longer than the rule.
  Error.stackTraceLimit = 0;
  if (role === "worker") (await import("../../core/udev/daemon/serve-jobs.ts")).serveJobs();
  else if (detaches && role === undefined) return (await import("./detach.ts")).startInBackground(args);
  else (await import("./serve.ts")).serve(settings, { isDetached: role === "detached" });
  return 0;
});
