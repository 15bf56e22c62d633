// What --transcode=, --json= and --newline= make of a credential.

import { decodeBase64, decodeHex, encodeBase64, encodeHex } from "../../core/credentials/encoding.ts";
import { Failure } from "../../native/failure.ts";
import { STDOUT } from "../../native/libc/mod.ts";
import { joinSecrets, takeSecret } from "../../native/libc/secrets/secrets.ts";
import { isTerminal } from "../../native/libc/terminal.ts";
import { formatJson, type Json } from "../shared/output/json.ts";
import { isStream, writeOutput } from "./files.ts";
import type { Settings } from "./settings.ts";

const NEWLINE = Buffer.from("\n");
const DEEPEST_NESTING = 256;
const TRANSCODERS = { base64: encodeBase64, unbase64: decodeBase64, hex: encodeHex, unhex: decodeHex };

function nesting(text: string): number {
  let [depth, deepest] = [0, 0];
  for (const [token] of text.matchAll(/\\.|"(?:[^"\\]|\\.)*"?|[[\]{}]/gs)) {
    if ("[{".includes(token)) deepest = Math.max(deepest, ++depth);
    else if ("]}".includes(token)) depth--;
  }
  return deepest;
}

/** Integers keep every digit. */
function exactly(_: string, value: Json, { source = "" } = {}): Json {
  return typeof value === "number" && /^-?\d{16,20}$/.test(source) ? BigInt(source) : value;
}

function parseJson(data: Buffer, source: string): Json {
  const text = data.toString().replace(/\0$/, "");
  if (nesting(text) > DEEPEST_NESTING) {
    throw new Failure(`Cannot show ${source} as JSON: it is nested deeper than the limit, ${DEEPEST_NESTING}`);
  }
  try {
    return JSON.parse(text, exactly);
  } catch {
    // The parser's own message would quote the secret.
    throw new Failure(`Cannot show ${source} as JSON: it is not JSON`);
  }
}

function convert(data: Buffer, { source, settings }: { source: string; settings: Settings }): Buffer {
  const { transcode, json } = settings;
  if (transcode === undefined) {
    return json === "off" ? data : takeSecret(Buffer.from(`${formatJson(parseJson(data, source), json)}\n`));
  }
  const converted = TRANSCODERS[transcode](data);
  if (converted !== undefined) return converted;
  throw new Failure(`Cannot decode ${source}: it is not ${transcode === "unhex" ? "hexadecimal" : "Base64"}`);
}

export function present(data: Buffer, job: { source: string; output: string; settings: Settings }): void {
  const converted = convert(data, job);
  const wantsNewline = job.settings.newline ?? (isStream(job.output) && isTerminal(STDOUT));
  const lacksNewline = converted.at(-1) !== NEWLINE[0];
  writeOutput(job.output, wantsNewline && lacksNewline ? joinSecrets(converted, NEWLINE) : converted);
}
