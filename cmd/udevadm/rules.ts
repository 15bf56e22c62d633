// What the commands that read rules share.

import { NAME_RESOLUTIONS, type NameResolution } from "../../core/udev/rules/values.ts";
import { choiceValue, rootValue, type ValueOption } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";

export const LOGGERS = { error: log.error, warning: log.warn, style: log.notice };

export const resolveNamesOption: ValueOption<{ names: NameResolution }> = {
  long: "resolve-names",
  short: "N",
  value: "WHEN",
  choices: NAME_RESOLUTIONS,
  help: "Look users and groups up early (the default), late or never",
  apply: (settings, value) => (settings.names = choiceValue(value, NAME_RESOLUTIONS)),
};

export const rootOption: ValueOption<{ root?: string | undefined }> = {
  long: "root",
  value: "PATH",
  help: "Take the files of the system at PATH",
  apply: (settings, value) => (settings.root = rootValue(value)),
};
