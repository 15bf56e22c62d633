// The status as JSON. Every member is always there; null stands for unknown or absent.

import type { Stage, StageReport } from "../../core/boot/loader-interface.ts";
import type { Partition } from "../../core/boot/partitions.ts";
import type { Json, JsonObject } from "../shared/output/json.ts";
import { entryJson } from "./show-entry.ts";
import type { Status } from "./status-facts.ts";

function withNulls(object: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, value ?? null]));
}

function stageJson(stage: StageReport<Stage> | undefined): Json {
  return stage?.product === undefined ? null : withNulls({ ...stage });
}

function partitionJson(partition: Partition | undefined): Json {
  return partition === undefined ? null : withNulls({ path: partition.path, partitionUuid: partition.uuid });
}

export function statusJson({ firmware, esp, xbootldr, loaders, hasSeed, token, menu }: Status): Json {
  return withNulls({
    firmware:
      firmware &&
      withNulls({
        type: firmware.type,
        vendor: firmware.vendor,
        architecture: firmware.architecture,
        secureBoot: firmware.isSecureBootEnabled,
        secureBootMode: firmware.secureBoot,
        tpm2: firmware.tpm2,
        measuredUki: firmware.measuredPcr === "11",
        rebootToFirmware: firmware.setupRequest,
      }),
    loader: stageJson(firmware?.loader),
    stub: stageJson(firmware?.stub),
    entryVariables: withNulls({
      current: firmware?.currentEntry,
      default: firmware?.defaultEntry,
      oneShot: firmware?.oneShotEntry,
    }),
    randomSeed: withNulls({ systemToken: firmware?.hasSystemToken, exists: hasSeed }),
    esp: partitionJson(esp),
    xbootldr: partitionJson(xbootldr),
    boot: partitionJson(xbootldr ?? esp),
    installedLoaders: loaders?.map(({ path, info }) => withNulls({ path, product: info })),
    bootOptions: firmware?.bootOptions.map((option) => withNulls({ ...option })),
    entryToken: token,
    entryCount: menu?.entries.length,
    defaultEntry: menu?.default && entryJson(menu.default, menu),
  });
}
