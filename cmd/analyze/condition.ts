import {
  type Condition,
  FAMILIES,
  type Family,
  holdTogether,
  parseCondition,
  parseConditionKey,
} from "../../core/conditions/mod.ts";
import { parseUnitName, readUnit, type Unit, unitExpander } from "../../core/conditions/unit.ts";
import { InvalidLine, SkippedLine } from "../../core/text/line-errors.ts";
import type { Setting } from "../../core/text/sections.ts";
import type { Failure } from "../../native/failure.ts";
import { UsageError } from "../shared/exit.ts";
import { enterImage } from "../shared/options/image.ts";
import { log } from "../shared/output/log.ts";
import type { Settings } from "./settings.ts";

function settingOf(word: string): Setting {
  const [, key = "", value = ""] = /^\s*(\w+)\s*=\s*(.*)$/s.exec(word) ?? [];
  if (parseConditionKey(key) !== undefined) return { key, value, origin: "The command line" };
  throw new UsageError(`Cannot evaluate '${word}': expected a setting such as ConditionPathExists=PATH`);
}

function collect(settings: readonly Setting[], expand: (text: string) => string): Record<Family, Condition[]> {
  const lists: Record<Family, Condition[]> = { Assert: [], Condition: [] };
  for (const { key, value: text, origin } of settings) {
    const known = parseConditionKey(key);
    try {
      if (known === undefined && FAMILIES.some((family) => key.startsWith(family)))
        throw new InvalidLine("it is unknown");
      if (known !== undefined && text === "") lists[known.family] = [];
      else if (known !== undefined) lists[known.family].push(parseCondition(known.name, { text, expand }));
    } catch (error) {
      if (!(error instanceof InvalidLine || error instanceof SkippedLine)) throw error;
      log.warn(`${origin}: ${key}= is ignored: ${error.message}`);
    }
  }
  return lists;
}

function evaluate({ id, settings }: Unit, job: { expand: (text: string) => string; quiet: boolean }): number {
  const lists = collect(settings, job.expand);
  const say = job.quiet ? log.debug : log.notice;
  const verdict = (holds: boolean): string => (holds ? "succeeded" : "failed");
  const outcomes = FAMILIES.filter((family) => lists[family].length > 0).map((family) => {
    const tell = ({ name, value, isTrigger, isNegated }: Condition, result: boolean | Failure): void => {
      const subject = `${id.full}: ${family}${name}=${isTrigger ? "|" : ""}${isNegated ? "!" : ""}${value}`;
      if (typeof result === "boolean") say(`${subject} ${verdict(result)}.`);
      else log.warn(`${subject} failed, since it has no answer: ${result.message}`);
    };
    const holds = holdTogether(lists[family], tell);
    say(`${family}s ${verdict(holds)}.`);
    return holds;
  });
  return outcomes.every(Boolean) ? 0 : 1;
}

export async function condition(words: string[], settings: Settings): Promise<number> {
  const { instance = "test_instance", forUser = false, quiet = false } = settings;
  if ((settings.unit === undefined) === (words.length === 0)) throw new UsageError("Give either conditions or --unit=");
  const name = parseUnitName(settings.unit ?? "test.service", instance);
  const given = words.map(settingOf);
  await enterImage(settings, { wanted: ["root", "usr"], isReadOnly: true });
  const scope = { root: settings.root, forUser };
  const unit =
    settings.unit === undefined ? { id: name, file: undefined, settings: given, faults: [] } : readUnit(name, scope);
  for (const fault of unit.faults) log.warn(fault);
  return evaluate(unit, { expand: unitExpander(name, { ...scope, file: unit.file }), quiet });
}
