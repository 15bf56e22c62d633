import { CatRenderer } from "./cat.ts";
import { CsvRenderer } from "./csv.ts";
import { ExportRenderer } from "./export.ts";
import { JsonRenderer } from "./json.ts";
import type { OutputMode, Renderer, RenderOptions } from "./options.ts";
import { ShortRenderer } from "./short.ts";
import { VerboseRenderer } from "./verbose.ts";

export { formatCursor } from "./numbers.ts";

export function isOneLineMode(mode: OutputMode): boolean {
  return mode.startsWith("short") || mode === "with-unit";
}

export function createRenderer(options: RenderOptions): Renderer {
  const { mode } = options;
  if (isOneLineMode(mode)) return new ShortRenderer(options);
  if (mode === "verbose") return new VerboseRenderer(options);
  if (mode === "export") return new ExportRenderer(options);
  if (mode === "csv") return new CsvRenderer(options);
  return mode === "cat" ? new CatRenderer(options) : new JsonRenderer(options);
}
