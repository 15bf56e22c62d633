export const headers = ["libkmod.h"];

export const KMOD_RESOURCES_OK = 0;
export const KMOD_PROBE_APPLY_BLACKLIST = 0x20000;
export const KMOD_MODULE_BUILTIN = 0;
export const KMOD_MODULE_LIVE = 1;
