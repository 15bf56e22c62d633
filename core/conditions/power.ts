// Whether the machine runs on mains power, from the kernel's power_supply class.

import { ENOENT, ENOTDIR } from "../../native/libc/abi.ts";
import { ignoring, listDirectory } from "../../native/libc/mod.ts";
import { firstLine } from "../system/container.ts";

function entries(directory: string): string[] {
  return (ignoring([ENOENT, ENOTDIR], () => listDirectory(directory)) ?? []).map(({ name }) => `${directory}/${name}`);
}

/** A USB-C port counts as online while it feeds something else, too. */
function onlyGivesPower(supply: string): boolean {
  const roles = entries(`${supply}/device/typec`).map((port) => firstLine(`${port}/power_role`) ?? "");
  return roles.some((role) => role.includes("[source]")) && !roles.some((role) => role.includes("[sink]"));
}

function stateOf(supply: string): "feeding" | "draining" | undefined {
  const attribute = (name: string): string | undefined => firstLine(`${supply}/${name}`);
  const type = attribute("type");
  if (type === undefined || (type === "USB" && onlyGivesPower(supply))) return undefined;
  if (type !== "Battery") return Number(attribute("online")) > 0 ? "feeding" : undefined;
  // A battery with the scope "Device" is that of a mouse or the like.
  if (attribute("scope") === "Device" || attribute("present") === "0") return undefined;
  return (attribute("status") ?? "Discharging") === "Discharging" ? "draining" : undefined;
}

/** A machine that shows no supply at all has no battery either. */
export function isOnMainsPower(): boolean {
  const states = entries("/sys/class/power_supply").map(stateOf);
  return states.includes("feeding") || !states.includes("draining");
}
