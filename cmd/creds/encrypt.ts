// `encrypt` and `setup`.

import { encodeBase64 } from "../../core/credentials/encoding.ts";
import { encryptCredential } from "../../core/credentials/encrypt.ts";
import { LARGEST_CREDENTIAL, NEVER } from "../../core/credentials/format.ts";
import { ensureHostKey, hostKeyPath } from "../../core/credentials/host-key.ts";
import { isCredentialName } from "../../core/system/credentials.ts";
import { PCR_KERNEL_BOOT } from "../../core/tpm/pcrs.ts";
import { Failure } from "../../native/failure.ts";
import { CLOCK_REALTIME } from "../../native/libc/abi.ts";
import { clockMicroseconds } from "../../native/libc/time.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { inputName, isStream, nameFor, readInput, writeOutput } from "./files.ts";
import type { Settings } from "./settings.ts";

const DEFAULT_PCRS = [7];
const PRETTY_WIDTH = 69;

async function explaining<T>(action: string, work: () => T): Promise<Awaited<T>> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof Failure ? new Failure(`Cannot ${action}: ${error.message}`) : error;
  }
}

function asSetting(name: string, base64: string): string {
  const escaped = name.replace(/["'\\]/g, "\\$&");
  return `SetCredentialEncrypted=${escaped}: \\\n${base64.replaceAll("\n", " \\\n").replace(/^/gm, " ".repeat(8))}`;
}

export async function encrypt([input = "", output = ""]: string[], settings: Settings): Promise<number> {
  const { keys, uid, device, publicKey, pcrs = DEFAULT_PCRS, publicKeyPcrs = [PCR_KERNEL_BOOT], pretty } = settings;
  const name = nameFor(output, settings);
  if (name !== "" && !isCredentialName(name)) {
    throw new UsageError(`Cannot name a credential '${name}': expected printable ASCII without a colon; see --name=`);
  }
  if (publicKey !== undefined && keys.signed === "never") {
    log.warn("--tpm2-public-key= has no effect with this key; use --with-key=tpm2-with-public-key");
  }
  const data = readInput(input, LARGEST_CREDENTIAL);
  const created = settings.timestamp ?? BigInt(clockMicroseconds(CLOCK_REALTIME));
  const label = { name, created, notAfter: settings.notAfter ?? NEVER };
  const options = { label, keys, uid, binding: { device, pcrs, publicKey, publicKeyPcrs }, warn: log.warn };
  const bytes = await explaining(`encrypt ${inputName(input)}`, () => encryptCredential(data, options));
  const base64 = encodeBase64(bytes, pretty ? PRETTY_WIDTH : undefined).toString();
  writeOutput(output, Buffer.from(`${pretty && name && isStream(output) ? asSetting(name, base64) : base64}\n`));
  return 0;
}

export async function setUp(): Promise<number> {
  const { length } = await explaining("set up the host key", () => ensureHostKey(log.warn));
  log.info(`The host key is ${hostKeyPath()}, of ${length} bytes`);
  return 0;
}
