// Opens the volume, and lists its slots or has them changed.

import { resolveTag } from "../../core/block/lookup.ts";
import { volumesHolding } from "../../core/luks/lookup.ts";
import { defaultOptions } from "../../core/luks/options.ts";
import { listSlots } from "../../core/luks/slots.ts";
import { readTokens } from "../../core/luks/tokens/header.ts";
import { Volume } from "../../core/luks/volume.ts";
import { Passwords, type SecretVariables } from "../../core/password/passwords.ts";
import { disableTokenPlugins } from "../../native/cryptsetup/library.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { printTable } from "../shared/output/table.ts";
import { dialogue, withSecrets } from "../shared/prompt/mod.ts";
import type { Settings } from "./options.ts";

const TRIES = 5;

function defaultDevice({ wipe }: Settings): string {
  if (wipe.length > 0) throw new UsageError("Cannot wipe slots without the device being named");
  const [path, other] = volumesHolding("/var");
  if (path === undefined || other !== undefined)
    throw new UsageError("No device is named, and /var is not on one LUKS2 volume");
  log.info(`No device is named; using ${path}, which holds /var`);
  return path;
}

async function run(path: string, settings: Settings, variables: SecretVariables): Promise<number> {
  disableTokenPlugins();
  const options = { ...defaultOptions(), tries: TRIES, cache: "no", tokenTimeout: 0 } as const;
  using volume = new Volume(path, { options, version: "LUKS2", keepsVolumeKey: true });
  const tokens = await readTokens(volume.device);
  if (settings.enrol !== undefined || settings.wipe.length > 0) {
    const passwords = new Passwords(dialogue, variables, options);
    const { enrolAndWipe } = await import("./enrol.ts");
    return await enrolAndWipe({
      volume,
      tokens,
      settings,
      options,
      passwords,
      tool: "cryptenroll",
    });
  }
  const rows = listSlots(volume.device, tokens).map(({ slot, type }) => [String(slot), type]);
  if (rows.length === 0) log.info(`${path} has no key slots`);
  else printTable([{ title: "SLOT", alignRight: true }, { title: "TYPE" }], rows);
  return 0;
}

export async function workOnVolume(source: string | undefined, settings: Settings): Promise<number> {
  const path = source === undefined ? defaultDevice(settings) : resolveTag(source);
  if (settings.checkUki !== undefined) return (await import("./check-uki.ts")).checkUki(path, settings);
  return withSecrets((variables) => run(path, settings, variables));
}
