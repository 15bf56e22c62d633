import type { Pointer } from "bun:ffi";
import { Failure } from "../failure.ts";
import { cString, nativeLibrary, readCString } from "../library.ts";

const c = nativeLibrary("libkmod.so.2", "finding kernel modules").functions({
  kmod_new: { args: ["ptr", "ptr"], returns: "ptr" },
  kmod_unref: { args: ["ptr"], returns: "ptr" },
  kmod_module_new_from_lookup: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
  kmod_list_next: { args: ["ptr", "ptr"], returns: "ptr" },
  kmod_module_get_module: { args: ["ptr"], returns: "ptr" },
  kmod_module_get_name: { args: ["ptr"], returns: "ptr" },
  kmod_module_unref: { args: ["ptr"], returns: "ptr" },
  kmod_module_unref_list: { args: ["ptr"], returns: "i32" },
});

/** The modules of the running kernel that have this name or alias. Nothing is loaded. */
export function modulesFor(alias: string): string[] {
  const context = c.kmod_new(null, null);
  if (context === null) throw new Failure("Cannot read the configuration of the kernel's modules");
  const result = new BigUint64Array(1);
  c.kmod_module_new_from_lookup(context, cString(alias), result);
  const list = (Number(result[0]) || null) as Pointer | null;
  const names: string[] = [];
  for (let entry: Pointer | bigint | null = list; entry !== null; entry = c.kmod_list_next(list, entry)) {
    const module = c.kmod_module_get_module(entry);
    names.push(readCString(c.kmod_module_get_name(module) as Pointer));
    c.kmod_module_unref(module);
  }
  c.kmod_module_unref_list(list);
  c.kmod_unref(context);
  return names;
}
