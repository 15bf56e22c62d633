// JSON laid out and coloured as systemd's tools print it.

import { choiceValue, finishWith, type ValueOption } from "../options/mod.ts";
import { paint } from "./color.ts";
import { print } from "./stdout.ts";

export type Json = null | boolean | number | bigint | string | readonly Json[] | JsonObject;

/** Members that are undefined are left out. */
export interface JsonObject {
  readonly [key: string]: Json | undefined;
}

export type JsonMode = "pretty" | "short" | "off";

const JSON_MODES = ["pretty", "short", "off"] as const;

/** The --json=MODE option, for settings that have a `json` member. */
export function jsonOption<Settings extends { json: JsonMode }>(): ValueOption<Settings> {
  return {
    long: "json",
    value: "MODE",
    choices: JSON_MODES,
    help: "Print JSON: pretty, short or off",
    apply(settings, value) {
      if (value === "help") finishWith(`${JSON_MODES.join("\n")}\n`);
      settings.json = choiceValue(value, JSON_MODES);
    },
  };
}

function quote(text: string): string {
  // Bytes that are not UTF-8 have no spelling in JSON.
  return `"${paint("green", JSON.stringify(text.toWellFormed()).slice(1, -1))}"`;
}

/** `indent` is undefined for the short form. */
function format(value: Json, indent: string | undefined): string {
  if (value === null || typeof value === "boolean") return paint("bold", String(value));
  if (typeof value === "string") return quote(value);
  if (typeof value !== "object") return paint("boldBlue", String(value));
  const inner = indent === undefined ? undefined : `${indent}\t`;
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const items = Object.entries(value).flatMap(([key, member]) => {
    if (member === undefined) return [];
    return (open === "[" ? "" : quote(key) + (inner === undefined ? ":" : " : ")) + format(member, inner);
  });
  if (items.length === 0 || inner === undefined) return `${open}${items.join(",")}${close}`;
  return `${open}\n${inner}${items.join(`,\n${inner}`)}\n${indent}${close}`;
}

export function formatJson(value: Json, mode: Exclude<JsonMode, "off">): string {
  return format(value, mode === "pretty" ? "" : undefined);
}

export function printJson(value: Json, mode: Exclude<JsonMode, "off">): void {
  print(`${formatJson(value, mode)}\n`);
}
