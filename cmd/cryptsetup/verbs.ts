import { findDevice } from "../../core/block/lookup.ts";
import { type AttachRequest, attachVolume, runsKeyScript, verifyVolume } from "../../core/luks/attach.ts";
import {
  configuredVolumes,
  crypttabPath,
  keyFileField,
  readCrypttab,
  type VolumeEntry,
} from "../../core/luks/crypttab.ts";
import { checkVolumeName, detachVolume, prepareMapper } from "../../core/luks/mapper.ts";
import { splitDeviceSuffix } from "../../core/luks/option-values.ts";
import { parseVolumeOptions } from "../../core/luks/options.ts";
import type { SecretVariables } from "../../core/password/passwords.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { mappingState } from "../../native/cryptsetup/mapping.ts";
import { Failure } from "../../native/failure.ts";
import { F_OK } from "../../native/libc/abi.ts";
import { canAccess } from "../../native/libc/mod.ts";
import { secretScope } from "../../native/libc/secrets/secrets.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { dialogue } from "../shared/prompt/mod.ts";

function requestFor(
  [source = "", key, list = ""]: readonly (string | undefined)[],
  variables: SecretVariables,
  prefix = "",
): AttachRequest {
  const { options, problems } = parseVolumeOptions(list);
  for (const problem of problems) log.warn(prefix + problem);
  return { source, keyFile: keyFileField(key), options, dialogue, variables };
}

/** As in systemd, a key file's path must not depend on the working directory. */
function withoutRelativeKey(request: AttachRequest): AttachRequest {
  const { path, device } = splitDeviceSuffix(request.keyFile ?? "/");
  if (path.startsWith("/") || device !== undefined || runsKeyScript(request)) return request;
  log.warn(`Ignoring the key file '${path}': its path is not absolute`);
  return { ...request, keyFile: undefined };
}

function configuredRequest(
  { source, keyFile, options, origin, hasKernelOptions }: VolumeEntry,
  variables: SecretVariables,
): AttachRequest {
  return {
    ...requestFor([source, keyFile, options], variables, `${origin}: `),
    isConfigured: true,
    mayRunScripts: !hasKernelOptions,
  };
}

async function attachOne(name: string, request: AttachRequest): Promise<number> {
  using _ = secretScope();
  const unlocked = await attachVolume(name, withoutRelativeKey(request));
  if (unlocked === undefined) log.info(`Volume ${name} is already active`);
  else log.debug(`Volume ${name} was unlocked with ${unlocked.by}`);
  return 0;
}

export function attach(name: string, fields: readonly string[], variables: SecretVariables): Promise<number> {
  prepareMapper();
  return attachOne(name, requestFor(fields, variables));
}

export function attachConfigured(name: string, variables: SecretVariables): Promise<number> {
  const { entries, problems } = configuredVolumes();
  const named = (entry: VolumeEntry): boolean => entry.name === name;
  // The kernel options choose what starts by itself; a volume that is asked for by name may be any in the file.
  const entry = entries.find(named) ?? readCrypttab().entries.find(named);
  if (entry === undefined) {
    for (const problem of problems) log.warn(problem);
    throw new Failure(
      `Cannot attach ${name}: no source is given, and neither ${crypttabPath()} nor the kernel command line has it`,
    );
  }
  prepareMapper();
  return attachOne(name, configuredRequest(entry, variables));
}

function isPresent(source: string): boolean {
  try {
    return findDevice(source) !== undefined;
  } catch (error) {
    // Attaching it will report this.
    if (error instanceof Failure) return true;
    throw error;
  }
}

export async function attachAll(variables: SecretVariables): Promise<number> {
  const { entries, problems } = configuredVolumes();
  for (const problem of problems) log.error(problem);
  const pending = entries
    .map((entry) => ({ entry, request: configuredRequest(entry, variables) }))
    .filter(({ request }) => !request.options.noAuto);
  let status = problems.length > 0 ? 1 : 0;
  prepareMapper();
  while (pending.length > 0) {
    // A source may lie inside another volume, so what is there goes first; optional volumes go last.
    const present = pending.findIndex(({ entry }) => isPresent(entry.source));
    const next =
      present >= 0
        ? present
        : Math.max(
            0,
            pending.findIndex(({ request }) => !request.options.noFail),
          );
    for (const { entry, request } of pending.splice(next, 1)) {
      await attachOne(entry.name, request).catch((error) => {
        if (!(error instanceof Failure)) throw error;
        log[request.options.noFail ? "warn" : "error"](`${entry.origin}: ${entry.name}: ${error.message}`);
        if (!request.options.noFail) status = 1;
      });
    }
  }
  return status;
}

export function detach(name: string): number {
  checkVolumeName(name);
  prepareMapper();
  const state = mappingState(name);
  // Where device-mapper cannot be asked, the node is the only evidence.
  if (state === "inactive" || (state === "unknown" && !canAccess(`/dev/mapper/${name}`, F_OK)))
    log.info(`Volume ${name} is already inactive`);
  else detachVolume(name);
  return 0;
}

export async function verify(fields: readonly string[], variables: SecretVariables): Promise<number> {
  const request = requestFor(fields, variables);
  const { slot, by } = await verifyVolume(request);
  printLine(escapeForTerminal(`Unlocked ${request.options.type === "luks" ? `slot ${slot} ` : ""}with ${by}`));
  return 0;
}
