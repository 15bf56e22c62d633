// What the validation of every kind of token shares.

import * as v from "valibot";
import { Failure } from "../../../native/failure.ts";
import { PCR_COUNT } from "../../tpm/pcrs.ts";

const common = v.pipe(
  v.string(),
  v.parseJson(),
  v.looseObject({ type: v.string(), keyslots: v.array(v.pipe(v.string(), v.digits())) }),
);

/** Undefined for what libcryptsetup itself should have refused. */
export function parseCommonFields(text: string): v.InferOutput<typeof common> | undefined {
  const result = v.safeParse(common, text);
  return result.success ? result.output : undefined;
}

/** Bytes in Base64; systemd also reads it with line breaks. */
export const base64Bytes = v.pipe(
  v.string(),
  v.maxLength(64 * 1024, "it is too long"),
  v.transform((text) => text.replace(/\s/g, "")),
  v.regex(/^[\w+/-]{2,}={0,2}$/, "expected Base64"),
  v.transform((text): Buffer => Buffer.from(text, "base64")),
);

export const hexBytes = v.pipe(
  v.string(),
  v.regex(/^([\da-f]{2}){1,64}$/i, "expected a digest in hex"),
  v.transform((text): Buffer => Buffer.from(text, "hex")),
);

export const pcrNumber = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(PCR_COUNT - 1));

export const shortText = v.pipe(v.string(), v.regex(/^[^\0]{1,4096}$/, "expected a short text"));

/** `subject` completes "Cannot read ...". */
export function validated<Schema extends v.GenericSchema>(
  schema: Schema,
  input: unknown,
  subject = "the token",
): v.InferOutput<Schema> {
  const result = v.safeParse(schema, input, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const field = v.getDotPath(issue);
  const problem = issue.received === "undefined" ? "it is missing" : issue.message.slice(0, 120);
  throw new Failure(`Cannot read ${subject}: ${field === null ? "" : `field ${field}: `}${problem}`);
}
