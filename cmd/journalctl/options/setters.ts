// What an option can do to the settings.

import { parseTimeSpan } from "../../../core/time/span.ts";
import { expecting, type Option } from "../../shared/options/mod.ts";
import type { Action, Settings } from "../settings.ts";

export type Options = readonly Option<Settings>[];

export const sets =
  (change: Partial<Settings>) =>
  (settings: Settings): void =>
    void Object.assign(settings, change);
export const does = (action: Action) => sets({ action });
export const stores =
  <Key extends keyof Settings>(key: Key, parse: (text: string) => Settings[Key]) =>
  (settings: Settings, text: string): void =>
    void Object.assign(settings, { [key]: parse(text) });
export const collects =
  (key: "files" | "units" | "userUnits" | "identifiers" | "excludedIdentifiers") =>
  (settings: Settings, text: string): void =>
    void settings[key].push(text);

export function intervalValue(text: string): number {
  const span = parseTimeSpan(text) ?? 0;
  return expecting("a time span above zero, such as 15min", span > 0 && Number.isSafeInteger(span) ? span : undefined);
}
