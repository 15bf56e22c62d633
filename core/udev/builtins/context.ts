import { Failure } from "../../../native/failure.ts";
import type { Device } from "../../device/device.ts";

/** What a builtin works on. */
export interface BuiltinContext {
  device: Device;
  action: string;
  /** Set by udevd. Without it, a builtin changes nothing, and only notes what it would do. */
  isLive?: boolean;
  /** A property of the event so far. */
  get(name: string): string | undefined;
  properties(): ReadonlyMap<string, string>;
  set(name: string, value: string): void;
  /** Where to put the further names that a network interface would get. */
  alternativeNames?: Set<string>;
  /** Tells the user what is not in the properties. */
  note(message: string): void;
  /** Tells of a fault that the builtin goes on after. */
  warn(message: string): void;
}

/**
 * `args` are the words after the name. If it has nothing for this device, it throws a Failure; or, where that is so for
 * most devices, it returns the Failure's message, which is quicker.
 */
export type Builtin = (context: BuiltinContext, args: readonly string[]) => unknown;

/** Sets, in order, those of `values` that are defined. */
export function setAll(context: BuiltinContext, values: Record<string, string | undefined>): void {
  for (const name in values) {
    const value = values[name];
    if (value !== undefined) context.set(name, value);
  }
}

/**
 * Splits a builtin's words into options and operands. `letters` maps each long name to its short one;
 * a name that ends in "=" takes a value.
 */
export function readArguments(args: readonly string[], letters: Readonly<Record<string, string>>) {
  const options: [name: string, value: string][] = [];
  const operands: string[] = [];
  const words = args.values();
  for (const word of words) {
    const [, long, attached, short, rest] = /^--([^=]+)(?:=(.*))?$|^-([^-])(.+)?$/s.exec(word) ?? [];
    if (long === undefined && short === undefined) {
      operands.push(word);
      continue;
    }
    const name = Object.keys(letters).find((known) => (long ? known.startsWith(long) : letters[known] === short));
    if (name === undefined) throw new Failure(`Unknown option ${word}`);
    const value = name.endsWith("=") ? (attached ?? rest ?? words.next().value) : "";
    if (value === undefined) throw new Failure(`Option ${word} needs a value`);
    options.push([name.replace("=", ""), value]);
  }
  return { options, operands };
}
