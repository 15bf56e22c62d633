import { inspectKernel, type KernelImage } from "../../core/boot/entries/image.ts";
import { O_NONBLOCK, O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { printLine } from "../shared/output/stdout.ts";
import { printField, safe } from "./fields.ts";
import type { Settings } from "./settings.ts";

function read(path: string): KernelImage {
  using file = open(path, O_RDONLY | O_NONBLOCK);
  return inspectKernel(file);
}

export function identify(_: Settings, path: string): number {
  printLine(read(path).type);
  return 0;
}

export function inspect(_: Settings, path: string): number {
  const { type, cmdline, version, system } = read(path);
  for (const [label, value] of Object.entries({
    "Kernel Type": type,
    Cmdline: cmdline,
    Version: version,
    OS: system,
  })) {
    printField(label, value && safe(value), "Kernel Type".length);
  }
  return 0;
}
