import { openHardwareDatabase } from "../../../core/udev/hwdb.ts";
import { Failure } from "../../../native/failure.ts";
import { printLine } from "../output/stdout.ts";
import type { HwdbSettings } from "./options.ts";

export function query(key: string, { root }: HwdbSettings): number {
  const database = openHardwareDatabase({ root });
  if (database === undefined)
    throw new Failure(`Cannot find hwdb.bin${root ? ` below ${root}` : ""}; 'systemd-hwdb update' makes it`);
  for (const [name, value] of database.lookUp(key)) printLine(`${name}=${value}`);
  return 0;
}
