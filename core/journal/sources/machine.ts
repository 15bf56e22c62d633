// A running container, as systemd-machined has it on record.

import { Failure } from "../../../native/failure.ts";
import { readEnvFile } from "../../fs/env-file.ts";
import { isFileName } from "../../fs/path.ts";
import { parseInteger } from "../../text/integer.ts";

const RECORDS = "/run/systemd/machines";

/** The container's root directory, as seen through its first process. */
export function containerRoot(name: string): string {
  const record = isFileName(name) ? readEnvFile(`${RECORDS}/${name}`) : undefined;
  if (record === undefined) throw new Failure(`Cannot find machine ${name}: it is not registered in ${RECORDS}`);
  if (record.get("CLASS") !== "container")
    throw new Failure(`Cannot read the journal of ${name}: it is not a container`);
  const leader = parseInteger(record.get("LEADER") ?? "", { min: 1 });
  if (leader === undefined) throw new Failure(`Cannot find machine ${name}: ${RECORDS}/${name} names no process`);
  return `/proc/${leader}/root`;
}
