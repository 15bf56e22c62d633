// The firmware's list of things to start: Boot#### variables, and BootOrder.

import { type LoadOption, parseLoadOption } from "./load-option.ts";
import { globalVariable, listVariables, readVariable, type Variable } from "./variables.ts";

export interface BootOption extends LoadOption {
  number: number;
  isInOrder: boolean;
}

export const BOOT_ORDER = globalVariable("BootOrder");

export function formatOptionNumber(number: number): string {
  return number.toString(16).toUpperCase().padStart(4, "0");
}

export const optionVariable = (number: number): Variable => globalVariable(`Boot${formatOptionNumber(number)}`);

export function readBootOrder(): number[] {
  const value = readVariable(BOOT_ORDER) ?? Buffer.alloc(0);
  return Array.from({ length: value.length >> 1 }, (_, index) => value.readUInt16LE(2 * index));
}

/** The numbers that are taken, ascending. */
export function optionNumbers(): number[] {
  return listVariables()
    .flatMap((name) => {
      const number = Number.parseInt(name.slice(4, 8), 16);
      return name === optionVariable(number) ? number : [];
    })
    .sort((a, b) => a - b);
}

/** Those in BootOrder, in that order, then the others. Malformed ones are left out. */
export function readBootOptions(): BootOption[] {
  const order = readBootOrder();
  return [...order, ...optionNumbers().filter((number) => !order.includes(number))].flatMap((number) => {
    const option = parseLoadOption(readVariable(optionVariable(number)) ?? Buffer.alloc(0));
    return option === undefined ? [] : { ...option, number, isInOrder: order.includes(number) };
  });
}
