import { MEASURED_SECTIONS } from "../../core/measure/sections.ts";
import { digestOf, openRereadable, saveContent, sectionContent } from "../../core/pe/content.ts";
import { checkComplete, type PeImage, type PeSection, readPeImage, readSection } from "../../core/pe/image.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { spacedJson } from "../../core/text/spaced-json.ts";
import { decodeBytes } from "../../native/bytes.ts";
import { STDOUT } from "../../native/libc/mod.ts";
import { isTerminal } from "../../native/libc/terminal.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { print, printLine } from "../shared/output/stdout.ts";
import type { Settings } from "./options.ts";

const TEXT_SECTIONS = [".osrel", ".cmdline", ".uname", ".pcrpkey", ".pcrsig", ".sbat", ".profile"];
const KNOWN_SECTIONS = [
  ...TEXT_SECTIONS,
  ".sbom",
  ...MEASURED_SECTIONS.flatMap(({ name, since }) => (since <= 257 ? name : [])),
];

interface Request {
  isText: boolean;
  saveAs?: string | undefined;
}

interface Description {
  size: number;
  sha256: string;
  text?: string;
}

function parseRequest(text: string): [name: string, Request] {
  const [, name, mode, saveAs] = /^([^:]{1,8}):(text|binary)(?:@(.+))?$/s.exec(text) ?? [];
  if (name === undefined)
    throw new UsageError(`Cannot use '${text}' for --section: expected NAME:text or NAME:binary, and perhaps @PATH`);
  return [name, { isText: mode === "text", saveAs }];
}

function textOf(image: PeImage, section: PeSection): string {
  const bytes = readSection(image, section);
  const text = decodeBytes(bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1));
  if (text.isWellFormed()) return text.replaceAll("\0", "\\0");
  log.warn(`Section ${section.name} of ${image.file.path} is not UTF-8 text`);
  return "(not valid UTF-8)";
}

function describe(image: PeImage, section: PeSection, { isText, saveAs }: Request): Description {
  const content = sectionContent(image, section);
  if (saveAs !== undefined) saveContent(saveAs, content);
  return {
    size: section.size,
    sha256: digestOf(content, "sha256").toHex(),
    ...(isText && { text: textOf(image, section) }),
  };
}

function show(name: string, { size, sha256, text }: Description): void {
  printLine(`${escapeForTerminal(name)}:\n  size: ${size} bytes\n  sha256: ${sha256}`);
  if (text === undefined) return;
  const lines = text
    .trimEnd()
    .split("\n")
    .map((line) => (line.trim() === "" ? line : `    ${line}`));
  printLine(`  text:\n${(isTerminal(STDOUT) ? lines.map(escapeForTerminal) : lines).join("\n")}`);
}

export function inspect(paths: readonly string[], { sections, all, json }: Settings): number {
  if (paths.length === 0) throw new UsageError("Name the file to inspect");
  if (paths.length > 1 && json !== "off") throw new UsageError("Only one file can be inspected with --json=");
  const requests = new Map(sections.map(parseRequest));
  const isShown = (name: string): boolean =>
    all || (requests.size > 0 ? requests.has(name) : KNOWN_SECTIONS.includes(name));
  for (const path of paths) {
    using file = openRereadable(path);
    const image = readPeImage(file);
    checkComplete(image);
    const described = image.sections
      .filter(({ name }) => isShown(name))
      .map((section): [string, Description] => {
        const request = requests.get(section.name) ?? { isText: TEXT_SECTIONS.includes(section.name) };
        return [section.name, describe(image, section, request)];
      });
    if (json === "off") for (const [name, description] of described) show(name, description);
    else print(spacedJson(Object.fromEntries(described), json === "pretty" ? 4 : 0));
  }
  return 0;
}
