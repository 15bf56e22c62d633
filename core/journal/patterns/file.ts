// Reads what `journalctl --patterns -o json` wrote.

import * as v from "valibot";
import { readFile } from "../../fs/read.ts";
import { configLines } from "../../text/config-text.ts";
import { parseJson } from "../../text/json-schema.ts";

const LARGEST_FILE = 64 * 1024 * 1024;

const ROW = v.object(
  { pattern: v.nullable(v.string("expected text")) },
  'expected one object a line, with a "pattern", as from --patterns -o json',
);

export function readPatterns(path: string): string[] {
  return configLines(readFile(path, { limit: LARGEST_FILE }), path).flatMap((line, index) =>
    line.trim() === "" ? [] : (parseJson(line, { schema: ROW, place: `${path}:${index + 1}` }).pattern ?? []),
  );
}
