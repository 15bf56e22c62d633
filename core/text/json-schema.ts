import * as v from "valibot";
import { Failure } from "../../native/failure.ts";

/** Parses JSON from outside and checks its shape. A failure reads "Cannot read PLACE: what is wrong, and where". */
export function parseJson<Schema extends v.GenericSchema>(
  text: string,
  { schema, place }: { schema: Schema; place: string },
): v.InferOutput<Schema> {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new Failure(`Cannot read ${place}: it is not valid JSON`);
  }
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  throw new Failure(`Cannot read ${place}: at ${v.getDotPath(issue) ?? "the top"}: ${issue.message.slice(0, 100)}`);
}
