import { ENOENT, ENOTDIR } from "../../native/libc/abi.ts";
import { ignoring } from "../../native/libc/mod.ts";
import { decodeConfigText } from "../text/config-text.ts";
import { parseEnvText } from "../text/env-file.ts";
import { type ReadOptions, readFile } from "./read.ts";

/** Undefined if the file does not exist. */
export function readEnvFile(path: string, options: ReadOptions = {}): Map<string, string> | undefined {
  const bytes = ignoring([ENOENT, ENOTDIR], () => readFile(path, options));
  return bytes === undefined ? undefined : parseEnvText(decodeConfigText(bytes, path));
}
