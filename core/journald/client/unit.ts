// What a service manager has noted for journald about a unit: links and files in /run, and an attribute of its cgroup.

import { decodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import { F_OK, O_DIRECTORY, O_PATH } from "../../../native/libc/abi.ts";
import { getXattr } from "../../../native/libc/files/attributes.ts";
import { tryReadLink } from "../../../native/libc/files/quiet-read.ts";
import { canAccess, open } from "../../../native/libc/mod.ts";
import { readFile } from "../../fs/read.ts";
import { isFieldName } from "../../journal/file/fields/field-name.ts";
import { parseId128 } from "../../text/id128.ts";
import { parseInteger } from "../../text/integer.ts";
import { parseLogLevel } from "../../text/log-level.ts";
import { type Filter, parseFilterAttribute } from "./filter.ts";

const UNITS = "/run/systemd/units";

export interface UnitSettings {
  maxLevel: number | undefined;
  rateInterval: number | undefined;
  rateBurst: number | undefined;
  extraFields: string[];
}

function unlessFailing<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return undefined;
  }
}

/** Each is a 64-bit size and "NAME=value". One that is malformed voids them all. */
function parseExtraFields(bytes: Buffer): string[] {
  const fields: string[] = [];
  for (let at = 0; at < bytes.length; ) {
    const end = at + 8 > bytes.length ? Number.POSITIVE_INFINITY : at + 8 + Number(bytes.readBigUInt64LE(at));
    const field = end > bytes.length ? "" : decodeBytes(bytes, at + 8, end);
    if (!isFieldName(/^([^_][^=]*)=/.exec(field)?.[1] ?? "")) return [];
    fields.push(field);
    at = end;
  }
  return fields;
}

export function unitSettings(unit: string): UnitSettings {
  const link = (name: string): string => tryReadLink(`${UNITS}/${name}:${unit}`) ?? "";
  const extra = `${UNITS}/log-extra-fields:${unit}`;
  return {
    maxLevel: parseLogLevel(link("log-level-max")),
    rateInterval: parseInteger(link("log-rate-limit-interval"), { max: 2 ** 64 }),
    rateBurst: parseInteger(link("log-rate-limit-burst")),
    extraFields: (canAccess(extra, F_OK) && unlessFailing(() => parseExtraFields(readFile(extra)))) || [],
  };
}

/** `ownerUid` is given for a unit of that user's own manager. */
export function invocationId(unit: string, ownerUid?: string): string | undefined {
  const directory = ownerUid === undefined ? UNITS : `/run/user/${ownerUid}/systemd/units`;
  return parseId128(tryReadLink(`${directory}/invocation:${unit}`) ?? "");
}

export function unitFilter(cgroupDirectory: string): Filter | undefined {
  return unlessFailing(() => {
    using directory = open(cgroupDirectory, O_PATH | O_DIRECTORY);
    const value = getXattr(directory, "user.journald_log_filter_patterns");
    return value && parseFilterAttribute(value);
  });
}
