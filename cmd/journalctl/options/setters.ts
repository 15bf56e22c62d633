// What an option can do to the settings.

import { parseTimeSpan } from "../../../core/time/span.ts";
import { expecting, type Option } from "../../shared/options/mod.ts";
import type { Action, Settings } from "../settings.ts";

export type Options = readonly Option<Settings>[];

type ListKey = { [Key in keyof Settings]-?: Settings[Key] extends string[] ? Key : never }[keyof Settings];

/** For the options of sdbox's own that came with its second release. */
export const NEW = { extension: true, since: 2 };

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
  (key: ListKey) =>
  (settings: Settings, text: string): void =>
    void settings[key].push(text);

export function intervalValue(text: string): number {
  const span = parseTimeSpan(text) ?? 0;
  return expecting("a time span above zero, such as 15min", span > 0 && Number.isSafeInteger(span) ? span : undefined);
}
