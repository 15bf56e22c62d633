import { type Descriptor, ioctl } from "../descriptor.ts";
import { absInfo, axisChangeRequest, axisRequest, EVIOCSKEYCODE } from "./input.abi.ts";

/** The length of an absolute axis (ABS_*) of an event device in millimetres; undefined if its driver does not say. */
export function axisLength(file: Descriptor, axis: number): number | undefined {
  const info = Buffer.alloc(absInfo.size);
  ioctl(file, axisRequest(axis), { argument: info, action: "read an axis of" });
  const { minimum, maximum, resolution } = absInfo.offsets;
  const unitsPerMillimetre = info.readInt32LE(resolution);
  if (unitsPerMillimetre <= 0) return undefined;
  return Math.trunc((info.readInt32LE(maximum) - info.readInt32LE(minimum)) / unitsPerMillimetre);
}

export type AxisSettings = Partial<Record<keyof typeof absInfo.offsets, number | undefined>>;

/** What `settings` leaves out stays as it is. */
export function changeAxis(file: Descriptor, axis: number, settings: AxisSettings): void {
  const info = Buffer.alloc(absInfo.size);
  ioctl(file, axisRequest(axis), { argument: info, action: `read axis ${axis} of` });
  for (const [field, offset] of Object.entries(absInfo.offsets)) {
    const value = settings[field as keyof AxisSettings];
    if (value !== undefined) info.writeInt32LE(value, offset);
  }
  ioctl(file, axisChangeRequest(axis), { argument: info, action: `change axis ${axis} of` });
}

export function mapKey(file: Descriptor, { scanCode, keyCode }: { scanCode: number; keyCode: number }): void {
  const argument = new Uint8Array(Uint32Array.of(scanCode, keyCode).buffer);
  ioctl(file, EVIOCSKEYCODE, { argument, action: `map the scan code 0x${scanCode.toString(16)} of` });
}
