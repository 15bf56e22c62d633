import { MARK } from "../../../core/install/mod.ts";
import { synopsisOf } from "../../shared/options/help.ts";
import { type AnyTable, withStandardOptions } from "../../shared/options/mod.ts";
import { BUILD_DATE, SDBOX_VERSION, SYSTEMD_VERSION } from "../../shared/version.ts";
import type { Manual } from "./manual.ts";

/** Makes text literal to roff, also at the start of a line. */
const literal = (text: string): string =>
  `\\&${text.replace(/[\\'`-]/g, (character) => ({ "\\": "\\e", "'": "\\(aq", "`": "\\(ga" })[character] ?? "\\-")}`;

const item = (term: string, text: string): string[] => [".TP", `\\fB${literal(term.trim())}\\fR`, literal(text)];

function describe(table: AnyTable, heading: string): string[] {
  const verbs = (table.verbs ?? []).flatMap(({ name, operands = "", help }) => item(`${name} ${operands}`, help));
  const groups = withStandardOptions(table).groups.map(({ title, options }) => ({
    title,
    lines: options.filter(({ hidden }) => !hidden).flatMap((option) => item(synopsisOf(option), option.help)),
  }));
  return [{ title: "Commands", lines: verbs }, ...groups].flatMap(({ title, lines }) =>
    lines.length === 0 ? [] : [`${heading} "${heading === ".SH" ? title.toUpperCase() : title}"`, ...lines],
  );
}

const usage = (table: AnyTable): string[] =>
  table.usage.flatMap((form) => [`\\fB${literal(table.name)}\\fR ${literal(form)}`, ".br"]).slice(0, -1);

export function manPage({ name, tables }: Manual): string {
  const [own, ...others] = tables as [AnyTable, ...AnyTable[]];
  const purpose = own.summary.replace(/\.( .*)?$/, "");
  const lines = [
    `.\\" ${MARK}`,
    `.TH "${name.toUpperCase()}" 1 "${BUILD_DATE}" "sdbox ${SDBOX_VERSION}" "sdbox manual"`,
    ...[".SH NAME", `${name} \\- ${literal(purpose).slice(2)}`],
    ...[".SH SYNOPSIS", ...usage(own)],
    ...[
      ".SH DESCRIPTION",
      literal(own.summary),
      `It is part of sdbox, which follows the behaviour of systemd ${SYSTEMD_VERSION}.`,
    ],
    ...describe(own, ".SH"),
    ...others.flatMap((table) => [
      `.SH "${table.name.toUpperCase()}"`,
      ...usage(table),
      ".PP",
      literal(table.summary),
      ...describe(table, ".SS"),
    ]),
  ];
  return `${lines.join("\n")}\n`;
}
