import { INIT_SYSTEMS, type ServiceTarget, serviceItems } from "../../core/daemon/services/mod.ts";
import { SERVICES } from "../../core/daemon/services/table.ts";
import { absolutePath, joinPath } from "../../core/fs/path.ts";
import { installItems, removeItems } from "../../core/install/mod.ts";
import { ENOENT, ENOTDIR, ENOTEMPTY } from "../../native/libc/abi.ts";
import { ignoring, removeDirectory } from "../../native/libc/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";

/** A daemon takes over from the machine's own, so each has to be named. */
export function writeServices(
  tools: readonly string[],
  options: ServiceTarget & { force: boolean; remove: boolean },
): number {
  const services = SERVICES.filter(({ tool }) => tools.includes(tool));
  if (tools.length === 0 || services.length < new Set(tools).size) {
    const known = SERVICES.map(({ tool }) => tool).join(", ");
    throw new UsageError(`Expected ${options.init} DIR TOOL...; there are services for ${known}`);
  }
  const items = services.flatMap((service) => serviceItems(service, options));
  if (!options.remove) installItems(items, options);
  else if (removeItems(items).length === 0) log.notice("Nothing from sdbox was found there.");
  for (const service of services) {
    const path = joinPath(options.directory, service.name);
    if (options.remove) ignoring([ENOENT, ENOTDIR, ENOTEMPTY], () => removeDirectory(path));
    else
      log.info(`To start it at boot: ${INIT_SYSTEMS[options.init].enable(service, absolutePath(options.directory))}`);
  }
  return 0;
}
