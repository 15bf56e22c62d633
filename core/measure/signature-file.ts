// An earlier result of `sign`, to which more is to be appended.

import * as v from "valibot";
import { readFile } from "../fs/read.ts";
import { decodeConfigText } from "../text/config-text.ts";
import { parseJson } from "../text/json-schema.ts";
import { BANKS } from "../tpm/banks.ts";

const LARGEST_FILE = 16 * 1024 * 1024;
const DEEPEST_NESTING = 32;

function fitsDepth(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return true;
  return depth > 0 && Object.values(value).every((member) => fitsDepth(member, depth - 1));
}

const ENTRY = v.object({ pcrs: v.array(v.number()), pol: v.string() });

const SIGNATURES = v.pipe(
  v.unknown(),
  v.check((value) => !Array.isArray(value), "expected an object, not an array"),
  v.check((value) => typeof value === "object" && value !== null, "expected an object, as sign prints it"),
  v.check((value) => fitsDepth(value, DEEPEST_NESTING), `it is nested deeper than the limit, ${DEEPEST_NESTING}`),
  v.object(v.entriesFromList(BANKS, v.nullish(v.array(ENTRY)))),
);

/** systemd holds integers in 64 bits, where a number would round them. */
function keepingIntegers(_key: string, value: unknown, { source = "" }: { source?: string } = {}): unknown {
  if (typeof value !== "number" || Number.isSafeInteger(value) || !/^-?\d{1,20}$/.test(source)) return value;
  const exact = BigInt(source);
  return exact >= -(2n ** 63n) && exact < 2n ** 64n ? exact : value;
}

/** The file's members as they are, also those that sdbox does not know. A bank's is a list or null. */
export function readSignatureFile(path: string): Map<string, unknown> {
  const text = decodeConfigText(readFile(path, { limit: LARGEST_FILE }), path);
  parseJson(text, { schema: SIGNATURES, place: `the signatures in ${path}` });
  return new Map(Object.entries(JSON.parse(text, keepingIntegers)));
}
