// The modules of the running kernel, through libkmod.

import type { Pointer } from "bun:ffi";
import { Failure } from "../failure.ts";
import { SystemError } from "../libc/errno.ts";
import { cString, nativeLibrary, readCString } from "../library.ts";
import * as abi from "./abi.ts";

const c = nativeLibrary("libkmod.so.2", "kernel modules").functions({
  kmod_new: { args: ["ptr", "ptr"], returns: "ptr" },
  kmod_unref: { args: ["ptr"], returns: "ptr" },
  kmod_load_resources: { args: ["ptr"], returns: "i32" },
  kmod_validate_resources: { args: ["ptr"], returns: "i32" },
  kmod_module_new_from_lookup: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
  kmod_list_next: { args: ["ptr", "ptr"], returns: "ptr" },
  kmod_module_get_module: { args: ["ptr"], returns: "ptr" },
  kmod_module_get_name: { args: ["ptr"], returns: "ptr" },
  kmod_module_get_initstate: { args: ["ptr"], returns: "i32" },
  kmod_module_probe_insert_module: { args: ["ptr", "u32", "ptr", "ptr", "ptr", "ptr"], returns: "i32" },
  kmod_module_unref: { args: ["ptr"], returns: "ptr" },
  kmod_module_unref_list: { args: ["ptr"], returns: "i32" },
});

type Handle = Pointer | bigint;

const RECHECK_MS = 1000;

let context: Handle | null = null;
let checkedAt = 0;
/** Aliases that no module had in the last second. */
const unclaimed = new Set<string>();

/** With the indexes open, and made anew after depmod or a change to modprobe.d. */
function currentContext(): Handle {
  if (context !== null && performance.now() - checkedAt < RECHECK_MS) return context;
  checkedAt = performance.now();
  unclaimed.clear();
  if (context !== null && c.kmod_validate_resources(context) === abi.KMOD_RESOURCES_OK) return context;
  if (context !== null) c.kmod_unref(context);
  context = c.kmod_new(null, null);
  if (context === null) throw new Failure("Cannot read the configuration of the kernel's modules");
  c.kmod_load_resources(context);
  return context;
}

export interface KernelModule {
  name: string;
  /** Loaded, or part of the kernel. */
  isPresent(): boolean;
  /** With what it depends on, and with its options. False if it is on the blacklist. */
  load(): boolean;
}

function moduleOf(handle: Handle): KernelModule {
  const name = readCString(c.kmod_module_get_name(handle) as Pointer);
  return {
    name,
    isPresent: () => [abi.KMOD_MODULE_BUILTIN, abi.KMOD_MODULE_LIVE].includes(c.kmod_module_get_initstate(handle)),
    load() {
      const outcome = c.kmod_module_probe_insert_module(handle, abi.KMOD_PROBE_APPLY_BLACKLIST, null, null, null, null);
      if (outcome < 0) throw new SystemError(-outcome, "load the module", name);
      return outcome === 0;
    },
  };
}

/** Whether one of the modules that have this name or alias is not present. */
export function lacksModule(alias: string): boolean {
  currentContext();
  return !unclaimed.has(alias) && modulesFor(alias).some((module) => !module.isPresent());
}

/** The modules that have this name or alias. Each is valid until the next is asked for. */
export function* modulesFor(alias: string): Generator<KernelModule> {
  const modules = currentContext();
  const result = new BigUint64Array(1);
  c.kmod_module_new_from_lookup(modules, cString(alias), result);
  const list = (Number(result[0]) || null) as Pointer | null;
  if (list === null) unclaimed.add(alias);
  try {
    for (let entry: Handle | null = list; entry !== null; entry = c.kmod_list_next(list, entry)) {
      const handle = c.kmod_module_get_module(entry) as Handle;
      try {
        yield moduleOf(handle);
      } finally {
        c.kmod_module_unref(handle);
      }
    }
  } finally {
    c.kmod_module_unref_list(list);
  }
}
