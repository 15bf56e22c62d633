// From a line of a crypttab to a mapped volume: finding the devices, unlocking, and what follows.

import { mappingState } from "../../native/cryptsetup/mapping.ts";
import { Failure } from "../../native/failure.ts";
import { parseDeviceTag, type WaitOptions, waitForDevice } from "../block/lookup.ts";
import { Passwords, type SecretVariables } from "../password/passwords.ts";
import { type Dialogue, orWarn } from "../password/question.ts";
import { SECOND } from "../time/span.ts";
import { borrowFile } from "./borrowed-file.ts";
import { checkUnused, formatIfBlank } from "./format.ts";
import { eraseKeyFile } from "./key-file.ts";
import { checkVolumeName, detachVolume, mapperPath } from "./mapper.ts";
import type { VolumeOptions } from "./options.ts";
import type { Unlocked } from "./tokens/attempts.ts";
import { unlock } from "./unlock.ts";
import { Volume, WrongFormat } from "./volume.ts";

/** As systemd waits for a device's unit. */
const DEVICE_TIMEOUT = 90 * SECOND;
/** For tries=0: a passphrase from a credential or a script may be the same each time. */
const MOST_CHECKS = 100;

export interface AttachRequest {
  source: string;
  keyFile: string | undefined;
  options: VolumeOptions;
  /** It comes from the system's configuration: any device is waited for, and "swap" and "tmp" format the volume. */
  isConfigured?: boolean;
  /** The options are the crypttab's own. Whoever can add to a kernel command line must not get to run a program. */
  mayRunScripts?: boolean;
  dialogue: Dialogue;
  variables: SecretVariables;
}

function waiting({ options, dialogue }: AttachRequest, what: string): WaitOptions {
  const timeout = options.deviceTimeout ?? (options.timeout || (options.noFail ? 0 : DEVICE_TIMEOUT));
  return { timeout, onWait: () => dialogue.notice(`Waiting for ${what}`) };
}

function findSource(request: AttachRequest): string {
  const { source, isConfigured, options } = request;
  const isTag = parseDeviceTag(source) !== undefined;
  // A path on the command line is expected to be there, as in systemd.
  const mayAppear = source.startsWith("/dev/") ? isConfigured : isTag;
  if (mayAppear || options.deviceTimeout !== undefined) return waitForDevice(source, waiting(request, source));
  return isTag ? waitForDevice(source, { timeout: 0 }) : source;
}

/** Debian's passdev is built in: it only reads a file from another device. */
const isPassdev = ({ scripts }: VolumeOptions): boolean => /(^|\/)passdev$/.test(scripts.key ?? "");

/** Whether the third field is a program's argument, and so no key file. */
export const runsKeyScript = ({ options, mayRunScripts = false }: AttachRequest): boolean =>
  mayRunScripts && options.scripts.key !== undefined && !isPassdev(options);

function warnOfIdleScripts({ options, mayRunScripts, dialogue }: AttachRequest): void {
  const { key, check } = options.scripts;
  const idle = mayRunScripts ? [] : [key && !isPassdev(options) && "keyscript", check && "check"].filter(Boolean);
  for (const name of idle)
    dialogue.warn(
      `Ignoring the option '${name}': only the crypttab can name a program, for attach VOLUME or attach --all`,
    );
}

/** A key that cannot be reached leaves the other ways open. */
function findKeyFile(request: AttachRequest, cleanUp: DisposableStack): string | undefined {
  const { keyFile: field, options, dialogue } = request;
  if (field === undefined || runsKeyScript(request)) return undefined;
  const keyFile = isPassdev(options) && !field.includes(":/") ? field.replace(":", ":/") : field;
  const { timeout, onWait } = waiting(request, keyFile);
  const borrowing = { timeout: options.keyFileTimeout ?? timeout, onWait, writable: options.erasesKeyFile, cleanUp };
  const path = orWarn(dialogue, () => borrowFile(keyFile, borrowing));
  if (path !== undefined && options.erasesKeyFile) cleanUp.defer(() => orWarn(dialogue, () => eraseKeyFile(path)));
  return path;
}

async function unlockSource(name: string | undefined, request: AttachRequest): Promise<Unlocked> {
  const { dialogue, variables, isConfigured } = request;
  using cleanUp = new DisposableStack();
  warnOfIdleScripts(request);
  const keyFile = findKeyFile(request, cleanUp);
  const source = findSource(request);
  const options = { ...request.options };
  options.header &&= borrowFile(options.header, { ...waiting(request, options.header), writable: false, cleanUp });
  if (isConfigured && options.format !== undefined && options.type === "plain")
    checkUnused(source, { offset: options.plain.offset, tag: parseDeviceTag(request.source)?.name });

  const { measurePcr, linkVolumeKey } = options;
  const measuring = measurePcr === undefined ? undefined : await import("./measure.ts");
  const keepsVolumeKey = orWarn(dialogue, () => measuring?.stubMeasured());
  // What a script prints is a passphrase, which plain mode hashes.
  const hasKeyFile = request.keyFile !== undefined && !runsKeyScript(request) && !isPassdev(options);
  const volume = cleanUp.use(new Volume(source, { name, options, hasKeyFile, keepsVolumeKey }));
  if (linkVolumeKey !== undefined) orWarn(dialogue, () => volume.device.linkVolumeKey(linkVolumeKey));
  const scriptArgument = runsKeyScript(request) ? (request.keyFile ?? "none") : undefined;
  const unlocked = await unlock(volume, {
    keyFile,
    scriptArgument,
    passwords: new Passwords(dialogue, variables, options),
  });
  orWarn(dialogue, () => measuring?.measureVolumeKey(volume));
  return unlocked;
}

/** In plain mode any passphrase maps something, so only a check can tell a wrong one. */
async function unlockAndCheck(name: string, request: AttachRequest): Promise<Unlocked> {
  const { options, mayRunScripts, dialogue } = request;
  if (!mayRunScripts || options.scripts.check === undefined) return unlockSource(name, request);
  const { passesCheck } = await import("./debian-scripts.ts");
  const unproven = options.type === "plain" ? { ...request, options: { ...options, cache: "no" as const } } : request;
  for (let tried = 1; ; tried++) {
    const unlocked = await unlockSource(name, unproven);
    if (orWarn(dialogue, () => passesCheck(mapperPath(name), options.scripts))) return unlocked;
    detachVolume(name);
    const message = `Cannot use ${name}: what it holds fails the check '${options.scripts.check}'`;
    const mayDiffer = options.type === "plain" && unlocked.isAskedFor && !options.headless;
    if (!mayDiffer || tried >= (options.tries || MOST_CHECKS)) throw new Failure(message);
    dialogue.warn(message);
  }
}

/** Undefined if the volume was active already. */
export async function attachVolume(name: string, request: AttachRequest): Promise<Unlocked | undefined> {
  const { options, isConfigured, keyFile, dialogue } = request;
  checkVolumeName(name);
  if (["active", "busy"].includes(mappingState(name))) {
    if (options.erasesKeyFile && keyFile !== undefined && !runsKeyScript(request))
      orWarn(dialogue, () => eraseKeyFile(keyFile));
    return undefined;
  }
  const unlocked = await unlockAndCheck(name, request).catch((error) => {
    const mayBePlain = error instanceof WrongFormat && options.type === "luks" && options.header === undefined;
    throw mayBePlain ? new Failure(`${error.message}; a volume without one needs the option 'plain'`) : error;
  });
  try {
    if (isConfigured && options.format !== undefined) formatIfBlank(mapperPath(name), options.format);
  } catch (error) {
    // Left mapped, it would count as done the next time.
    orWarn(dialogue, () => detachVolume(name));
    throw error;
  }
  return unlocked;
}

/** Tries the unlock and changes nothing: no mapping, measurement, cached password or erased key file. */
export function verifyVolume(request: AttachRequest): Promise<Unlocked> {
  if (request.options.type === "plain")
    throw new Failure(`Cannot verify ${request.source}: plain mode has nothing to check a key against`);
  const harmless = { erasesKeyFile: false, measurePcr: undefined, linkVolumeKey: undefined, cache: "no" } as const;
  return unlockSource(undefined, { ...request, options: { ...request.options, ...harmless } });
}
