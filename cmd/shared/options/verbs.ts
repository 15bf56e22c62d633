// Picks a tool's command by its first operand, and counts the rest.

import { UsageError } from "../exit.ts";
import type { Verb } from "./table.ts";

export interface Command<Settings> extends Verb {
  /** The fewest and the most operands; none by default. */
  takes?: readonly [number, number];
  load(): Promise<(operands: string[], settings: Settings) => number | Promise<number>>;
}

export const ANY_NUMBER = Number.POSITIVE_INFINITY;

export function chooseCommand<Chosen extends Command<never>>(
  commands: readonly Chosen[],
  [name, ...operands]: readonly string[],
): Chosen {
  const command = commands.find((candidate) => candidate.name === name);
  if (command === undefined) {
    const problem = name === undefined ? "No command is given" : `Unknown command '${name}'`;
    throw new UsageError(`${problem}; the commands are ${commands.map((known) => known.name).join(", ")}`);
  }
  const [fewest, most] = command.takes ?? [0, 0];
  if (operands.length > most) throw new UsageError(`Unexpected argument '${operands[most]}' after ${name}`);
  if (operands.length < fewest) throw new UsageError(`Too few arguments; use: ${name} ${command.operands}`);
  return command;
}
