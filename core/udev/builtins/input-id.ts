// Tells mice, touchpads, keyboards and the like apart by the events that a device says it can send.

import { O_NONBLOCK, O_RDONLY } from "../../../native/libc/abi.ts";
import * as codes from "../../../native/libc/devices/input.abi.ts";
import { axisLength } from "../../../native/libc/devices/input.ts";
import { open, SystemError } from "../../../native/libc/mod.ts";
import type { Device } from "../../device/device.ts";
import { type Builtin, type BuiltinContext, setAll } from "./context.ts";

/** A bitmap of sysfs: hexadecimal 64-bit words, the highest first. */
class Bitmap {
  readonly #bits: bigint;

  constructor(text = "") {
    const words = text.split(" ").map((word) => (/^[\da-f]{1,16}$/i.test(word) ? word : "").padStart(16, "0"));
    this.#bits = BigInt(`0x${words.join("")}`);
  }

  has(...all: number[]): boolean {
    return all.every((code) => ((this.#bits >> BigInt(code)) & 1n) === 1n);
  }

  /** From `first` up to, but not including, `end`. */
  count(first: number, end: number): number {
    return Array.from({ length: end - first }).filter((_, index) => this.has(first + index)).length;
  }
}

type Capabilities = Record<"ev" | "key" | "abs" | "rel" | "properties", Bitmap> & { bus: number };

/** One from each part of a keyboard. */
const TELLTALE_KEYS = [
  codes.KEY_LEFTCTRL,
  codes.KEY_CAPSLOCK,
  codes.KEY_NUMLOCK,
  codes.KEY_INSERT,
  codes.KEY_MUTE,
  codes.KEY_CALC,
  codes.KEY_FILE,
  codes.KEY_MAIL,
  codes.KEY_PLAYPAUSE,
  codes.KEY_BRIGHTNESSDOWN,
];

function joystickControls({ key, abs }: Capabilities): number {
  // A mouse with more than 16 buttons runs over into the joystick's codes.
  const buttons = key.has(codes.BTN_JOYSTICK - 1)
    ? 0
    : key.count(codes.BTN_JOYSTICK, codes.BTN_DIGI) +
      key.count(codes.BTN_TRIGGER_HAPPY, codes.BTN_TRIGGER_HAPPY40 + 1) +
      key.count(codes.BTN_DPAD_UP, codes.BTN_DPAD_RIGHT + 1);
  return buttons + abs.count(codes.ABS_RX, codes.ABS_PRESSURE);
}

/** What a device with absolute axes, or with a joystick's controls, is mainly for. */
function surfaceKinds(capabilities: Capabilities): Set<string> {
  const { key, abs, properties } = capabilities;
  const isDirect = properties.has(codes.INPUT_PROP_DIRECT);
  const hasPen = key.has(codes.BTN_STYLUS) || key.has(codes.BTN_TOOL_PEN);
  const isTouchpad = key.has(codes.BTN_TOOL_FINGER) && !isDirect;
  const isTouchscreen = key.has(codes.BTN_TOUCH) || isDirect;
  const first = (kinds: Record<string, boolean>): string[] =>
    Object.keys(kinds)
      .filter((kind) => kinds[kind])
      .slice(0, 1);
  const JOYSTICK = joystickControls(capabilities) > 0;
  const MOUSE = key.count(codes.BTN_MOUSE, codes.BTN_JOYSTICK) > 0;
  const single = abs.has(codes.ABS_X, codes.ABS_Y)
    ? first({ TABLET: hasPen, TOUCHPAD: isTouchpad, MOUSE, TOUCHSCREEN: isTouchscreen, JOYSTICK })
    : first({ JOYSTICK });
  // A device that also claims the unassigned axis below the multitouch ones just sets every bit.
  const isMultitouch =
    abs.has(codes.ABS_MT_POSITION_X, codes.ABS_MT_POSITION_Y) && !abs.has(codes.ABS_MT_SLOT - 1, codes.ABS_MT_SLOT);
  const multiple = isMultitouch ? first({ TABLET: hasPen, TOUCHPAD: isTouchpad, TOUCHSCREEN: isTouchscreen }) : [];
  return new Set([...single, ...multiple]);
}

function pointerKinds(capabilities: Capabilities): string[] {
  const { ev, key, abs, rel, properties, bus } = capabilities;
  const isSensor = !ev.has(codes.EV_KEY) && abs.has(codes.ABS_X, codes.ABS_Y, codes.ABS_Z);
  if (isSensor || properties.has(codes.INPUT_PROP_ACCELEROMETER)) return ["ACCELEROMETER"];
  const kinds = surfaceKinds(capabilities);
  const moves = ev.has(codes.EV_REL) && rel.has(codes.REL_X, codes.REL_Y);
  const hasPadButtons = key.has(codes.BTN_0, codes.BTN_1) && !key.has(codes.BTN_TOOL_PEN);
  if (hasPadButtons && (kinds.has("TABLET") || (hasWheel(capabilities) && !moves)))
    kinds.add("TABLET").add("TABLET_PAD");
  const isTaken = ["TABLET", "TOUCHPAD", "JOYSTICK"].some((kind) => kinds.has(kind));
  const hasButtons = key.count(codes.BTN_MOUSE, codes.BTN_JOYSTICK) > 0;
  const isMouse = !isTaken && hasButtons && (moves || !abs.has(codes.ABS_X, codes.ABS_Y));
  if (isMouse) kinds.add("MOUSE");
  // No mouse is on an I2C bus.
  if (properties.has(codes.INPUT_PROP_POINTING_STICK) || (isMouse && bus === codes.BUS_I2C)) kinds.add("POINTINGSTICK");
  const isKeyboard = ev.has(codes.EV_KEY) && TELLTALE_KEYS.filter((code) => key.has(code)).length >= 4;
  if (isKeyboard || joystickControls(capabilities) < 2 || (hasPadButtons && hasWheel(capabilities)))
    kinds.delete("JOYSTICK");
  const order = ["POINTINGSTICK", "MOUSE", "TOUCHPAD", "TOUCHSCREEN", "JOYSTICK", "TABLET", "TABLET_PAD"];
  return order.filter((kind) => kinds.has(kind));
}

function hasWheel({ ev, rel }: Capabilities): boolean {
  return ev.has(codes.EV_REL) && (rel.has(codes.REL_WHEEL) || rel.has(codes.REL_HWHEEL));
}

function keyKinds({ ev, key }: Capabilities): string[] {
  if (!ev.has(codes.EV_KEY)) return [];
  const keys =
    key.count(0, codes.BTN_MISC) +
    key.count(codes.KEY_OK, codes.BTN_DPAD_UP) +
    key.count(codes.KEY_ALS_TOGGLE, codes.BTN_TRIGGER_HAPPY);
  const hasLetters = key.count(codes.KEY_ESC, codes.KEY_S + 1) === codes.KEY_S + 1 - codes.KEY_ESC;
  return [...(keys > 0 ? ["KEY"] : []), ...(hasLetters ? ["KEYBOARD"] : [])];
}

function kindsOf(device: Device): string[] {
  const bitmap = (name: string): Bitmap => new Bitmap(device.attribute(name));
  const capabilities = {
    ev: bitmap("capabilities/ev"),
    key: bitmap("capabilities/key"),
    abs: bitmap("capabilities/abs"),
    rel: bitmap("capabilities/rel"),
    properties: bitmap("properties"),
    bus: Number.parseInt(device.attribute("id/bustype") ?? "", 16),
  };
  const kinds = [...pointerKinds(capabilities), ...keyKinds(capabilities)];
  // A device that is only a scroll wheel counts as a key.
  if (kinds.length === 0 && hasWheel(capabilities)) kinds.push("KEY");
  return capabilities.ev.has(codes.EV_SW) ? [...kinds, "SWITCH"] : kinds;
}

function addSize(context: BuiltinContext, node: string): void {
  try {
    using file = open(node, O_RDONLY | O_NONBLOCK);
    const [width, height] = [codes.ABS_X, codes.ABS_Y].map((axis) => axisLength(file, axis)?.toString());
    if (width && height) setAll(context, { ID_INPUT_WIDTH_MM: width, ID_INPUT_HEIGHT_MM: height });
  } catch (error) {
    // Most devices have no axes.
    if (!(error instanceof SystemError)) throw error;
  }
}

export const classifyInput: Builtin = (context) => {
  const { device } = context;
  const source = device
    .lineage()
    .find((one) => (one === device || one.subsystem === "input") && one.attribute("capabilities/ev") !== undefined);
  if (source !== undefined) {
    context.set("ID_INPUT", "1");
    for (const kind of kindsOf(source)) context.set(`ID_INPUT_${kind}`, "1");
  }
  if (device.sysname.startsWith("event") && device.node !== undefined) addSize(context, device.node);
};
