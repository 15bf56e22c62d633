import { updateDatabase } from "../../../core/hwdb/update.ts";
import { getEnvBoolean } from "../../../core/text/boolean.ts";
import { log } from "../output/log.ts";
import type { HwdbSettings } from "./options.ts";

export function update(settings: HwdbSettings): number {
  if (getEnvBoolean("SYSTEMD_HWDB_UPDATE_BYPASS")) {
    log.notice("Not updating the hardware database, as SYSTEMD_HWDB_UPDATE_BYPASS is set");
    return 0;
  }
  let hasFaults = false;
  const { path, outcome } = updateDatabase({
    ...settings,
    onDoubt: log.warn,
    onFault(message) {
      hasFaults = true;
      log.warn(message);
    },
  });
  if (outcome !== "written") log.info(`There are no hwdb files${outcome === "removed" ? `; removed ${path}` : ""}`);
  return Number(hasFaults && settings.isStrict === true);
}
