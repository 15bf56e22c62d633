import { bold, underline } from "../output/color.ts";
import type { Option, OptionTable } from "./table.ts";

const TEXT_COLUMN = 32;
const WIDTH = 100;

export function synopsisOf<Settings>(option: Option<Settings>): string {
  const { short, long, value } = option;
  const names = `${short === undefined ? "  " : `-${short}`} ${long === undefined ? "" : `--${long}`}`.trimEnd();
  if (value === undefined) return names;
  if (option.optional) return long === undefined ? `${names}[${value}]` : `${names}[=${value}]`;
  return long === undefined ? `${names} ${value}` : `${names}=${value}`;
}

function row(term: string, text: string): string {
  const oneLine = `  ${term}`.padEnd(TEXT_COLUMN) + text;
  if (term.length + 4 <= TEXT_COLUMN && oneLine.length <= WIDTH) return oneLine;
  const lines = [`  ${term}`];
  if (term.length + 4 > TEXT_COLUMN) lines.push("");
  for (const word of text.split(" ")) {
    const line = (lines.pop() as string).padEnd(TEXT_COLUMN - 1);
    const fits = line.length + word.length < WIDTH || line.length < TEXT_COLUMN;
    lines.push(...(fits ? [`${line} ${word}`] : [line, " ".repeat(TEXT_COLUMN) + word]));
  }
  return lines.join("\n");
}

export function renderHelp<Settings>(table: OptionTable<Settings>): string {
  const verbs = [...Map.groupBy(table.verbs ?? [], ({ group = "Commands" }) => group)].map(([title, members]) => ({
    title,
    rows: members.map((verb) => row(`${verb.name} ${verb.operands ?? ""}`.trimEnd(), verb.help)),
  }));
  const groups = table.groups.map(({ title, options }) => ({
    title,
    rows: options.filter((option) => !option.hidden).map((option) => row(synopsisOf(option), option.help)),
  }));
  const sections = [...verbs, ...groups]
    .filter(({ rows }) => rows.length > 0)
    .map(({ title, rows }) => [underline(`${title}:`), ...rows].join("\n"));
  const usage = table.usage.map((form) => `${table.name} ${form}`).join("\n");
  return `${[usage, bold(table.summary), ...sections].join("\n\n")}\n`;
}
