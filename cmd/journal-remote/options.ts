import { UsageError } from "../shared/exit.ts";
import { booleanValue, choiceValue, type OptionTable, unsupported } from "../shared/options/mod.ts";

const SPLIT_MODES = ["none", "host"] as const;

export interface Settings {
  output?: string;
  getter?: string;
  splitMode?: (typeof SPLIT_MODES)[number];
  compress: boolean;
  isSealingOff?: boolean;
}

const storesOnce =
  (key: "output" | "getter") =>
  (settings: Settings, text: string): void => {
    if (settings[key] !== undefined) throw new UsageError(`Cannot use --${key} more than once`);
    settings[key] = text;
  };

export const table: OptionTable<Settings> = {
  name: "systemd-journal-remote",
  summary: "Write entries in the export format to a journal file. A SOURCE is a file, or - for standard input.",
  usage: ["[OPTION...] -o FILE SOURCE...", "[OPTION...] -o FILE --getter=COMMAND"],
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "output",
          short: "o",
          value: "FILE",
          help: "Create or append to FILE, which ends in .journal",
          apply: storesOnce("output"),
        },
        {
          long: "getter",
          value: "COMMAND",
          help: "Read what COMMAND prints; it is split into words, with no shell",
          apply: storesOnce("getter"),
        },
        {
          long: "compress",
          value: "BOOL",
          optional: true,
          help: "Compress long fields (default: yes)",
          apply: (settings, text = "yes") => void Object.assign(settings, { compress: booleanValue(text) }),
        },
        {
          long: "split-mode",
          value: "MODE",
          choices: SPLIT_MODES,
          help: "none; host is for network sources",
          apply: (settings, text) => void Object.assign(settings, { splitMode: choiceValue(text, SPLIT_MODES) }),
        },
        {
          long: "seal",
          value: "BOOL",
          optional: true,
          help: "Only no",
          hidden: true,
          apply(settings, text = "yes") {
            if (booleanValue(text)) throw new UsageError("Option --seal is not supported by sdbox");
            settings.isSealingOff = true;
          },
        },
        ...["url", "listen-raw", "listen-http", "listen-https", "key", "cert", "trust", "gnutls-log"].map((long) =>
          unsupported<Settings>(long, "VALUE"),
        ),
      ],
    },
  ],
};
