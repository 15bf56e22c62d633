// The rules in force, read anew when one of the files that events depend on has changed.

import { Failure } from "../../../native/failure.ts";
import { ignoring, stat } from "../../../native/libc/mod.ts";
import { ABSENT, entriesOf } from "../../device/lookup.ts";
import { RuleSet } from "../engine/rule-set.ts";
import { forgetHardwareDatabase, HARDWARE_DATABASES } from "../hwdb.ts";
import { LINK_DIRECTORIES } from "../link/files.ts";
import { loadSystemRules, RULES_DIRECTORIES } from "../rules/files.ts";
import type { NameResolution } from "../rules/values.ts";
import { setUpStaticNodes } from "../state/nodes.ts";

function filesIn(directory: string): string[] {
  return entriesOf(directory).flatMap(({ name }) => {
    const path = `${directory}/${name}`;
    if (name.endsWith(".link.d")) return filesIn(path);
    return /\.(rules|link|conf)$/.test(name) ? path : [];
  });
}

function fingerprint(): string {
  const paths = [...[...RULES_DIRECTORIES, ...LINK_DIRECTORIES].flatMap(filesIn), ...HARDWARE_DATABASES];
  const marks = paths.map((path) => {
    const status = ignoring(ABSENT, () => stat(path));
    return status?.type === "file"
      ? `${path} ${status.size} ${status.changed.seconds} ${status.changed.nanoseconds}`
      : path;
  });
  return marks.join("\n");
}

export class RulesSource {
  rules = new RuleSet([]);
  #fingerprint = "";
  #checkedAt = 0;

  constructor(
    private readonly names: NameResolution,
    private readonly warn: (message: string) => void,
  ) {}

  load(): void {
    this.#fingerprint = fingerprint();
    this.#checkedAt = performance.now();
    this.rules = new RuleSet(loadSystemRules(this.names, (_, message) => this.warn(message)));
    forgetHardwareDatabase();
  }

  /** Looks only if the last look is `ageMs` old. */
  hasChanged(ageMs: number): boolean {
    if (performance.now() - this.#checkedAt < ageMs) return false;
    this.#checkedAt = performance.now();
    return fingerprint() !== this.#fingerprint;
  }

  setUpStaticNodes(): void {
    for (const rule of this.rules.files.flatMap(({ rules }) => rules)) {
      try {
        if (rule.assignments[0]?.key === "OPTIONS") setUpStaticNodes(rule);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        this.warn(error.message);
      }
    }
  }
}
