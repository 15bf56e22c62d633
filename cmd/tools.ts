import type { CommandDef } from "citty";
import type { AnyTable } from "./options/table.ts";

export interface ToolEntry {
  name: string;
  aliases?: readonly string[];
  /** `tables` gives the tool's option tables, its own first, for man pages and completions. */
  load(): Promise<{ default: CommandDef; tables?(): AnyTable[] | Promise<AnyTable[]> }>;
}

/** Each tool is a chunk of its own in the executable, loaded only when it is called. */
export const TOOLS: readonly ToolEntry[] = [
  { name: "bootctl", load: () => import("./bootctl/mod.ts") },
  { name: "journalctl", load: () => import("./journalctl/mod.ts") },
  { name: "systemd-cryptenroll", load: () => import("./cryptenroll/mod.ts") },
  { name: "systemd-cryptsetup", aliases: ["cryptsetup"], load: () => import("./cryptsetup/mod.ts") },
  { name: "systemd-measure", aliases: ["measure"], load: () => import("./measure/mod.ts") },
  { name: "systemd-pcrextend", aliases: ["systemd-pcrphase"], load: () => import("./pcrextend/mod.ts") },
  { name: "systemd-tmpfiles", aliases: ["tmpfiles"], load: () => import("./tmpfiles/mod.ts") },
  { name: "udevadm", load: () => import("./udevadm/mod.ts") },
];

export function findTool(name: string): ToolEntry | undefined {
  return TOOLS.find((tool) => tool.name === name || tool.aliases?.includes(name));
}
