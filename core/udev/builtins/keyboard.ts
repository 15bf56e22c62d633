// The builtin keyboard: gives an event device what the hardware database says of its keys and axes.

import { Failure } from "../../../native/failure.ts";
import { O_NONBLOCK, O_RDWR } from "../../../native/libc/abi.ts";
import { ABS_MAX, KEY_MAX } from "../../../native/libc/devices/input.abi.ts";
import { type AxisSettings, changeAxis, mapKey } from "../../../native/libc/devices/input.ts";
import { keyCodes } from "../../../native/libc/devices/key-names.ts";
import { type Descriptor, open } from "../../../native/libc/mod.ts";
import type { Device } from "../../device/device.ts";
import { writeKernelFile } from "../../device/write.ts";
import { parseInteger } from "../../text/integer.ts";
import type { Builtin } from "./context.ts";

const AXIS_FIELDS = ["minimum", "maximum", "resolution", "fuzz", "flat"] as const;
const EV_ABS_BIT = 1 << 3;

interface Change {
  /** Completes "Would ...". */
  what: string;
  apply(node: () => Descriptor): void;
}

function hexadecimal(text: string, max: number): number {
  const number = parseInteger(text.replace(/^(0x)?/i, "0x"), { max });
  if (number === undefined) throw new Failure(`'${text}' is no hexadecimal number up to ${max.toString(16)}`);
  return number;
}

function serialPort(device: Device): string {
  const port = device.ancestor("serio");
  if (port === undefined) throw new Failure("it is no PS/2 device");
  return port.syspath;
}

let knownKeys: Map<string, number> | undefined;

function keyChange(scanCode: number, name: string): Change {
  knownKeys ??= keyCodes();
  const keyCode = knownKeys.get(name.replace(/^key_/, "")) ?? parseInteger(name, { max: KEY_MAX });
  if (keyCode === undefined) throw new Failure(`there is no key '${name}'`);
  const what = `map the scan code 0x${scanCode.toString(16)} to the key ${keyCode}`;
  return { what, apply: (node) => mapKey(node(), { scanCode, keyCode }) };
}

function axisChange(axis: number, text: string): Change {
  const settings: AxisSettings = {};
  for (const [index, part] of text.split(":").entries()) {
    const [field, value] = [AXIS_FIELDS[index], parseInteger(part, { min: -(2 ** 31), max: 2 ** 31 - 1 })];
    if (field === undefined || (part !== "" && value === undefined))
      throw new Failure("expected MIN:MAX:RES:FUZZ:FLAT");
    settings[field] = value;
  }
  return { what: `set axis ${axis} to ${text}`, apply: (node) => changeAxis(node(), axis, settings) };
}

function sensitivityChange(device: Device, text: string): Change {
  if (parseInteger(text, { max: 255 }) === undefined) throw new Failure("expected a number up to 255");
  const path = `${serialPort(device)}/sensitivity`;
  return { what: `write '${text}' to ${path}`, apply: () => writeKernelFile(path, text) };
}

/** These keys never say that they were let go, so the driver has to. */
function releaseChange(device: Device, scanCodes: readonly number[]): Change {
  const path = `${serialPort(device)}/force_release`;
  const text = [device.ancestor("serio")?.attribute("force_release"), ...scanCodes.map(String)]
    .filter(Boolean)
    .join(",");
  return { what: `write '${text}' to ${path}`, apply: () => writeKernelFile(path, text) };
}

const hasAxes = ({ parent }: Device): boolean =>
  (Number.parseInt(parent?.attribute("capabilities/ev") ?? "", 16) & EV_ABS_BIT) !== 0;

export const setUpKeyboard: Builtin = (context) => {
  const { device, action } = context;
  const path = device.node;
  if (path === undefined) throw new Failure(`Cannot set up the keys of ${device.syspath}: it has no node`);
  if (action === "remove") return;
  using cleanUp = new DisposableStack();
  let file: Descriptor | undefined;
  const node = (): Descriptor => {
    file ??= cleanUp.use(open(path, O_RDWR | O_NONBLOCK));
    return file;
  };
  const attempt = (property: string, plan: () => Change | undefined): void => {
    try {
      const change = plan();
      if (context.isLive) change?.apply(node);
      else if (change !== undefined) context.note(`Would ${change.what}`);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      context.warn(`${property} is ignored: ${error.message}`);
    }
  };
  const unreleased: number[] = [];
  for (const [name, value] of context.properties()) {
    const [, kind, code = ""] = /^(KEYBOARD_KEY_|EVDEV_ABS_|POINTINGSTICK_SENSITIVITY$)(.*)/s.exec(name) ?? [];
    if (kind === undefined) continue;
    attempt(`${name}=${value}`, () => {
      if (kind === "EVDEV_ABS_") return hasAxes(device) ? axisChange(hexadecimal(code, ABS_MAX), value) : undefined;
      if (kind !== "KEYBOARD_KEY_") return sensitivityChange(device, value);
      const scanCode = hexadecimal(code, 2 ** 32 - 1);
      if (value.startsWith("!")) unreleased.push(scanCode);
      return value === "!" ? undefined : keyChange(scanCode, value.replace(/^!/, ""));
    });
  }
  if (unreleased.length > 0) attempt("The ! before a key", () => releaseChange(device, unreleased));
};
