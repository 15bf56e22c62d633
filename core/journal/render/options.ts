import type { ByteSink } from "../../text/byte-sink.ts";
import type { Entry } from "../file/entry.ts";
import type { Marker } from "./marks.ts";

export const SYSTEMD_MODES = [
  "short",
  "short-full",
  "short-iso",
  "short-iso-precise",
  "short-precise",
  "short-monotonic",
  "short-delta",
  "short-unix",
  "verbose",
  "export",
  "json",
  "json-pretty",
  "json-sse",
  "json-seq",
  "cat",
  "with-unit",
] as const;

export const OUTPUT_MODES = [...SYSTEMD_MODES, "csv"] as const;

export type OutputMode = (typeof OUTPUT_MODES)[number];

/** Whether a mode is text to be read, not data to be parsed. */
export const isForPeople = (mode: OutputMode): boolean => !/^(json|export|csv)/.test(mode);

/** Escape sequences. */
export type Palette = Record<
  "reset" | "bold" | "underline" | "green" | "grey" | "blue" | "boldRed" | "boldYellow" | "boldBlue",
  string
>;

export interface RenderOptions {
  mode: OutputMode;
  /** Shows fields whatever their size and bytes. */
  showAll: boolean;
  /** The width to fit messages in; undefined to show them whole. */
  columns: number | undefined;
  utc: boolean;
  showHostname: boolean;
  firstLineOnly: boolean;
  /** Only these fields, in the modes that can choose. */
  fields: readonly string[] | undefined;
  /** Entries with one of these identifiers are left out of the one-line modes. */
  hiddenIdentifiers: ReadonlySet<string>;
  palette: Palette | undefined;
  /** The host that file:// links name; undefined for no links. */
  linkHost: string | undefined;
  utf8: boolean;
  /** Finds what is to be marked in a message, or in any field with verbose and cat. */
  marker?: Marker | undefined;
  /** The catalog's text for an entry, if it is to be shown. */
  explain?: ((entry: Entry) => string | undefined) | undefined;
  /** The address of the documentation that the catalog names for an entry, if links are to be made. */
  documentationOf?: ((entry: Entry) => string | undefined) | undefined;
}

/** The bytes of the message that a pattern matched. */
export interface Highlight {
  start: number;
  end: number;
}

/** With colours, a message that nothing matched counts as matched at its very start. */
export const NO_MATCH: Highlight = { start: 0, end: 0 };

export interface Renderer {
  render(sink: ByteSink, entry: Entry, highlight: Highlight | undefined): void;
}

/** The sequences that start a message, mark a match in it, and end it. */
export interface Colors {
  on: string;
  highlight: string;
  off: string;
}

export const NO_COLORS: Colors = { on: "", highlight: "", off: "" };
export const INFO = 6;

export function priorityColors(palette: Palette | undefined, priority: number): Colors {
  if (palette === undefined || priority === INFO) return NO_COLORS;
  const { boldRed, boldYellow, bold, grey, reset } = palette;
  const on = priority <= 3 ? boldRed : priority === 4 ? boldYellow : priority === 5 ? bold : grey;
  return { on, highlight: priority <= 4 ? bold : boldRed, off: reset };
}

/** The priority that a PRIORITY value stands for. */
export function parsePriority(bytes: Uint8Array, start: number, end: number): number {
  const digit = (bytes[start] as number) - 0x30;
  return end - start === 1 && digit >= 0 && digit <= 7 ? digit : INFO;
}
