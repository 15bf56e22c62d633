import { decryptCredential } from "../../core/credentials/decrypt.ts";
import { LARGEST_ENCRYPTED } from "../../core/credentials/format.ts";
import { log } from "../shared/output/log.ts";
import { inputName, nameFor, readInput } from "./files.ts";
import { present } from "./present.ts";
import type { Settings } from "./settings.ts";

export function decryptWith(text: Buffer, job: { source: string; name: string; settings: Settings }): Promise<Buffer> {
  const { uid, timestamp: now, nullKey, device, signature } = job.settings;
  const name = job.name || undefined;
  return decryptCredential(text, { source: job.source, name, uid, now, nullKey, device, signature, warn: log.warn });
}

export async function decrypt([input = "", output = ""]: string[], settings: Settings): Promise<number> {
  const [source, text] = [inputName(input), readInput(input, LARGEST_ENCRYPTED)];
  present(await decryptWith(text, { source, name: nameFor(input, settings), settings }), { source, output, settings });
  return 0;
}
