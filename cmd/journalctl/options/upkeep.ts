import { parseBytes } from "../../../core/text/size.ts";
import { expecting, integerValue, timeSpanValue } from "../../shared/options/mod.ts";
import type { Settings } from "../settings.ts";
import { does, intervalValue, type Options, sets, stores } from "./setters.ts";

/** Rotating and vacuuming are the only commands that go together. */
function vacuums(limit: keyof Settings["vacuum"], parse: (text: string) => number) {
  return (settings: Settings, text: string): void => {
    settings.vacuum[limit] = parse(text);
    settings.action = settings.action.startsWith("rotate") ? "rotate-and-vacuum" : "vacuum";
  };
}

export const UPKEEP: Options = [
  { long: "verify", help: "Check the structure and hashes of each file", apply: does("verify") },
  {
    long: "verify-key",
    value: "KEY",
    help: "Check the seals too",
    apply: (settings, verifyKey) => sets({ action: "verify", verifyKey, merge: false })(settings),
  },
  { long: "setup-keys", help: "Make the keys for sealing, and print the verification key", apply: does("setup-keys") },
  {
    long: "interval",
    value: "TIME",
    help: "How often the new sealing key changes (15min)",
    apply: stores("sealInterval", intervalValue),
  },
  {
    long: "force",
    help: "Let --setup-keys replace a sealing key, and --delete go on unasked",
    apply: sets({ force: true }),
  },
  {
    long: "vacuum-size",
    value: "BYTES",
    help: "Remove the oldest archived files down to this size",
    apply: vacuums("bytes", (text) => expecting("a size such as 500M", parseBytes(text))),
  },
  {
    long: "vacuum-files",
    value: "N",
    help: "The same, down to N files",
    apply: vacuums("files", (text) => integerValue(text, { max: Number.MAX_SAFE_INTEGER })),
  },
  {
    long: "vacuum-time",
    value: "TIME",
    help: "Remove archived files older than this",
    apply: vacuums("age", timeSpanValue),
  },
  { long: "sync", help: "Have journald write everything to disk", apply: does("sync") },
  { long: "flush", help: "Have journald move from /run to /var", apply: does("flush") },
  { long: "relinquish-var", help: "Have journald go back to /run", apply: does("relinquish") },
  {
    long: "smart-relinquish-var",
    help: "The same, unless the journal is on the root mount",
    apply: does("smart-relinquish"),
  },
  {
    long: "rotate",
    help: "Have journald archive its files and start new ones",
    apply: (settings) => does(settings.action.endsWith("vacuum") ? "rotate-and-vacuum" : "rotate")(settings),
  },
  { long: "list-catalog", help: "List the catalog's messages, or those whose IDs follow", apply: does("list-catalog") },
  { long: "dump-catalog", help: "The same, with their whole text", apply: does("dump-catalog") },
  { long: "update-catalog", help: "Rebuild the catalog's database", apply: does("update-catalog") },
  { long: "new-id128", help: "Print a new random ID, as for a MESSAGE_ID", apply: does("new-id") },
];
