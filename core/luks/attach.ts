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

export interface AttachRequest {
  source: string;
  keyFile: string | undefined;
  options: VolumeOptions;
  /** It comes from the system's configuration: any device is waited for, and "swap" and "tmp" format the volume. */
  isConfigured?: boolean;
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

/** A key that cannot be reached leaves the other ways open. */
function findKeyFile(request: AttachRequest, cleanUp: DisposableStack): string | undefined {
  const { keyFile, options, dialogue } = request;
  if (keyFile === undefined) return undefined;
  const { timeout, onWait } = waiting(request, keyFile);
  const borrowing = { timeout: options.keyFileTimeout ?? timeout, onWait, writable: options.erasesKeyFile, cleanUp };
  const path = orWarn(dialogue, () => borrowFile(keyFile, borrowing));
  if (path !== undefined && options.erasesKeyFile) cleanUp.defer(() => orWarn(dialogue, () => eraseKeyFile(path)));
  return path;
}

async function unlockSource(name: string | undefined, request: AttachRequest): Promise<Unlocked> {
  const { dialogue, variables, isConfigured } = request;
  using cleanUp = new DisposableStack();
  const keyFile = findKeyFile(request, cleanUp);
  const source = findSource(request);
  const options = { ...request.options };
  options.header &&= borrowFile(options.header, { ...waiting(request, options.header), writable: false, cleanUp });
  if (isConfigured && options.format !== undefined && options.type === "plain")
    checkUnused(source, options.plain.offset);

  const { measurePcr, linkVolumeKey } = options;
  const measuring = measurePcr === undefined ? undefined : await import("./measure.ts");
  const keepsVolumeKey = orWarn(dialogue, () => measuring?.stubMeasured());
  const volume = cleanUp.use(
    new Volume(source, { name, options, hasKeyFile: request.keyFile !== undefined, keepsVolumeKey }),
  );
  if (linkVolumeKey !== undefined) orWarn(dialogue, () => volume.device.linkVolumeKey(linkVolumeKey));
  const unlocked = await unlock(volume, { keyFile, passwords: new Passwords(dialogue, variables, options) });
  orWarn(dialogue, () => measuring?.measureVolumeKey(volume));
  return unlocked;
}

/** Undefined if the volume was active already. */
export async function attachVolume(name: string, request: AttachRequest): Promise<Unlocked | undefined> {
  const { options, isConfigured, keyFile, dialogue } = request;
  checkVolumeName(name);
  if (["active", "busy"].includes(mappingState(name))) {
    if (options.erasesKeyFile && keyFile !== undefined) orWarn(dialogue, () => eraseKeyFile(keyFile));
    return undefined;
  }
  const unlocked = await unlockSource(name, request).catch((error) => {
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
