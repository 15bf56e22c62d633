import { type Descriptor, ioctl } from "./descriptor.ts";
import { absInfo, axisRequest } from "./input.abi.ts";

/** The length of an absolute axis (ABS_*) of an event device in millimetres; undefined if its driver does not say. */
export function axisLength(file: Descriptor, axis: number): number | undefined {
  const info = Buffer.alloc(absInfo.size);
  ioctl(file, axisRequest(axis), { argument: info, action: "read an axis of" });
  const { minimum, maximum, resolution } = absInfo.offsets;
  const unitsPerMillimetre = info.readInt32LE(resolution);
  if (unitsPerMillimetre <= 0) return undefined;
  return Math.trunc((info.readInt32LE(maximum) - info.readInt32LE(minimum)) / unitsPerMillimetre);
}
