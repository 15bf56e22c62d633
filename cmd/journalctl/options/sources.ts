import { imageOptions } from "../../shared/options/image.ts";
import { pathValue } from "../../shared/options/mod.ts";
import type { Settings } from "../settings.ts";
import { collects, type Options, sets, stores } from "./setters.ts";

export const SOURCES: Options = [
  {
    long: "file",
    short: "i",
    value: "GLOB",
    help: "Read these files, which may be compressed; - is standard input",
    apply: collects("files"),
  },
  { long: "directory", short: "D", value: "DIR", help: "Read the files in DIR", apply: stores("directory", String) },
  {
    long: "root",
    value: "DIR",
    help: "Read the journal of the system installed in DIR",
    apply: stores("root", pathValue),
  },
  ...imageOptions<Settings>(),
  {
    long: "machine",
    short: "M",
    value: "CONTAINER",
    help: "Read the journal of a running container",
    apply: stores("machine", String),
  },
  {
    long: "namespace",
    value: "NAME",
    help: "Read a namespace; +NAME adds the default one, * takes all",
    apply: stores("namespace", (text) => text || undefined),
  },
  { long: "system", help: "Read the system's files", apply: sets({ system: true }) },
  { long: "user", help: "Read your own files; -u then names user units", apply: sets({ user: true }) },
  { long: "merge", short: "m", help: "Include other machines' files", apply: sets({ merge: true }) },
];
