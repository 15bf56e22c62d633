// The builtins that put one question to the kernel: btrfs, kmod and net_driver.

import { Failure } from "../../../native/failure.ts";
import { modulesFor } from "../../../native/kmod/lookup.ts";
import { ENODEV, ENOENT, ENXIO, O_RDWR } from "../../../native/libc/abi.ts";
import { isBtrfsComplete } from "../../../native/libc/disk-queries.ts";
import { ignoring, open } from "../../../native/libc/mod.ts";
import { interfaceDriver } from "../../../native/libc/network.ts";
import { type Builtin, setAll } from "./context.ts";

export const askBtrfs: Builtin = (context, [verb, node, ...rest]) => {
  if (verb !== "ready" || node === undefined || rest.length > 0) throw new Failure("Expected 'btrfs ready NODE'");
  // An initrd may lack the driver; the device is then not ready, and is asked about again later.
  using control = ignoring([ENOENT, ENODEV, ENXIO], () => open("/dev/btrfs-control", O_RDWR));
  context.set("ID_BTRFS_READY", control !== undefined && isBtrfsComplete(control, node) ? "1" : "0");
};

export const findModules: Builtin = (context, [verb, ...aliases]) => {
  if (verb !== "load") throw new Failure("Expected 'kmod load [ALIAS...]'");
  const own = context.get("MODALIAS");
  if (aliases.length === 0 && own === undefined) context.note("The device has no MODALIAS to load a module for");
  for (const alias of aliases.length > 0 || own === undefined ? aliases : [own]) {
    const modules = modulesFor(alias);
    context.note(modules.length === 0 ? `No module fits ${alias}` : `Would load ${modules.join(", ")} for ${alias}`);
  }
};

export const findNetworkDriver: Builtin = (context) => {
  setAll(context, { ID_NET_DRIVER: interfaceDriver(context.device.sysname) });
};
