// The builtins that put one question to the kernel: btrfs, kmod and net_driver.

import { Failure } from "../../../native/failure.ts";
import { type KernelModule, lacksModule, modulesFor } from "../../../native/kmod/modules.ts";
import { ENODEV, ENOENT, ENXIO, EPERM, O_RDWR } from "../../../native/libc/abi.ts";
import { isBtrfsComplete } from "../../../native/libc/devices/disk-queries.ts";
import { hasErrno, ignoring, open, SystemError } from "../../../native/libc/mod.ts";
import { interfaceDriver } from "../../../native/libc/network/network.ts";
import { type Builtin, type BuiltinContext, setAll } from "./context.ts";

export const askBtrfs: Builtin = (context, [verb, node, ...rest]) => {
  if (verb !== "ready" || node === undefined || rest.length > 0) throw new Failure("Expected 'btrfs ready NODE'");
  // An initrd may lack the driver; the device is then not ready, and is asked about again later.
  using control = ignoring([ENOENT, ENODEV, ENXIO], () => open("/dev/btrfs-control", O_RDWR));
  context.set("ID_BTRFS_READY", control !== undefined && isBtrfsComplete(control, node) ? "1" : "0");
};

function loadModule(context: BuiltinContext, module: KernelModule): void {
  try {
    context.note(module.load() ? `The module ${module.name} is loaded` : `${module.name} is on the blacklist`);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    // Many a driver declines a machine, and the kernel refuses those in module_blacklist=.
    (hasErrno(error, ENODEV, ENOENT, EPERM) ? context.note : context.warn)(error.message);
  }
}

function aliasesFor(context: BuiltinContext, given: readonly string[]): readonly string[] {
  const own = context.get("MODALIAS");
  return given.length > 0 || own === undefined ? given : [own];
}

/** Most devices need no module, or one that is there, and to find that out takes no time. */
export function hasModuleToLoad(context: BuiltinContext, args: readonly string[]): boolean {
  try {
    return aliasesFor(context, args.slice(1)).some(lacksModule);
  } catch (error) {
    // The builtin will tell.
    if (error instanceof Failure) return true;
    throw error;
  }
}

export const loadModules: Builtin = (context, [verb, ...given]) => {
  if (verb !== "load") throw new Failure("Expected 'kmod load [ALIAS...]'");
  const aliases = aliasesFor(context, given);
  if (aliases.length === 0) context.note("The device has no MODALIAS to load a module for");
  for (const alias of aliases) {
    const names: string[] = [];
    for (const module of modulesFor(alias)) {
      names.push(module.name);
      if (context.isLive && !module.isPresent()) loadModule(context, module);
    }
    if (names.length === 0) context.note(`No module fits ${alias}`);
    else if (!context.isLive) context.note(`Would load ${names.join(", ")} for ${alias}`);
  }
};

export const findNetworkDriver: Builtin = (context) => {
  setAll(context, { ID_NET_DRIVER: interfaceDriver(context.device.sysname) });
};
