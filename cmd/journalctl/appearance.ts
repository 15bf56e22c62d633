// How entries look, from the options and the terminal.

import type { Marker } from "../../core/journal/render/marks.ts";
import type { Palette } from "../../core/journal/render/options.ts";
import type { PrintOptions } from "../../core/journal/render/printer.ts";
import { compilePattern } from "../../core/journal/search/grep.ts";
import { getEnvBoolean } from "../../core/text/boolean.ts";
import { findAll } from "../../core/text/find-all.ts";
import { kernelIdentity } from "../../native/libc/mod.ts";
import { colorsEnabled, RESET, styleSequence } from "../shared/output/color.ts";
import { columns, usesUtf8 } from "../shared/output/terminal.ts";
import { hidesIdentifiersLate } from "./filters.ts";
import type { Settings } from "./settings.ts";

const STYLES = ["bold", "underline", "green", "grey", "blue", "boldRed", "boldYellow", "boldBlue"] as const;

function palette(): Palette {
  return { reset: RESET, ...Object.fromEntries(STYLES.map((style) => [style, styleSequence(style)])) } as Palette;
}

/** The patterns are checked even where nothing is coloured. */
function markerFor({ highlights, caseSensitive }: Settings): Marker | undefined {
  const patterns = highlights.map((source) => compilePattern(source, caseSensitive));
  return patterns.length > 0 && colorsEnabled() ? (text) => findAll(patterns, text, 0, text.length) : undefined;
}

export async function printOptions(settings: Settings): Promise<PrintOptions> {
  const { mode, showAll = false, utc = false, outputFields } = settings;
  const links = getEnvBoolean("SYSTEMD_URLIFY") ?? colorsEnabled();
  return {
    mode,
    showAll,
    utc,
    columns: settings.ellipsize ? columns() : undefined,
    showHostname: !settings.noHostname,
    firstLineOnly: settings.truncateNewline ?? false,
    fields: outputFields.length === 0 ? undefined : [...new Set(outputFields)],
    hiddenIdentifiers: new Set(hidesIdentifiersLate(settings) ? settings.excludedIdentifiers : []),
    palette: colorsEnabled() ? palette() : undefined,
    linkHost: links ? kernelIdentity().hostname : undefined,
    utf8: usesUtf8(),
    marker: markerFor(settings),
    announcesBoots: !settings.quiet && !settings.merge,
    ...((settings.catalog || links) && (await import("./upkeep/catalog.ts")).catalogLookups(settings, { links })),
  };
}
