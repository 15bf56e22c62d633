import type { OptionTable } from "../../shared/options/mod.ts";
import type { Settings } from "../settings.ts";
import { FILTERS } from "./filters.ts";
import { OUTPUT } from "./output.ts";
import { REWRITE } from "./rewrite.ts";
import { SOURCES } from "./sources.ts";
import { SUMMARIES } from "./summaries.ts";
import { UPKEEP } from "./upkeep.ts";

export const table: OptionTable<Settings> = {
  name: "journalctl",
  summary: "Read the systemd journal. A MATCH is FIELD=VALUE, FIELD!=VALUE or the path of a program or device.",
  usage: ["[OPTION...] [MATCH... [+ MATCH...]...]"],
  pagesHelp: ({ noPager }) => !noPager,
  groups: [
    { title: "Where to read", options: SOURCES },
    { title: "Which entries", options: FILTERS },
    { title: "How to print them", options: OUTPUT },
    { title: "Summaries instead of entries", options: SUMMARIES },
    { title: "Saving, redacting and deleting", options: REWRITE },
    { title: "Upkeep", options: UPKEEP },
  ],
};
