// What the code that carries out one rule is handed.

import { Failure } from "../../native/failure.ts";
import type { Rule } from "./config/rule.ts";
import { formatOrigin } from "./config/rule.ts";
import type { Reporter } from "./report.ts";

export interface Environment {
  root: string | undefined;
  dryRun: boolean;
  report: Reporter;
}

/** The path is one that must be left alone, and that is no failure. */
export class LeftAlone extends Failure {}

/** The result of `work`; or undefined, after `onFailure` has heard why. */
export function attempt<T>(work: () => T, onFailure: (error: Failure) => void): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    onFailure(error);
    return undefined;
  }
}

export class Task {
  readonly root: string | undefined;
  readonly dryRun: boolean;
  readonly #report: Reporter;
  failed = false;

  constructor(
    readonly rule: Rule,
    { root, dryRun, report }: Environment,
    /** A failure is logged at this level, and counts only if that is "error". */
    readonly failureLevel: keyof Reporter = "error",
  ) {
    this.root = root;
    this.dryRun = dryRun;
    this.#report = report;
  }

  /** The same task, for a part of it whose failure does not count. */
  withFailuresAt(level: "warn" | "debug"): Task {
    return new Task(this.rule, { root: this.root, dryRun: this.dryRun, report: this.#report }, level);
  }

  say(level: keyof Reporter, message: string): void {
    this.#report[level](`${formatOrigin(this.rule.origin)}: ${message}`);
  }

  fail(error: Failure): void {
    if (error instanceof LeftAlone) this.say("debug", error.message);
    else {
      this.say(this.failureLevel, error.message);
      this.failed ||= this.failureLevel === "error";
    }
  }

  /** Runs `work`. If it fails, that is noted and undefined returned, so that the rest can go on. */
  attempt<T>(work: () => T): T | undefined {
    return attempt(work, (error) => this.fail(error));
  }

  /** Announces a change, such as "create /run/x". Returns whether to make it: not in a dry run. */
  mayChange(description: string): boolean {
    this.say(this.dryRun ? "info" : "debug", `${this.dryRun ? "Would" : "Going to"} ${description}`);
    return !this.dryRun;
  }
}
