// One device in full, as lines that each start with a letter, or as JSON.

import type { Device } from "../../../core/device/device.ts";
import { paint, type Style } from "../../shared/output/color.ts";
import { type JsonMode, printJson } from "../../shared/output/json.ts";
import { print } from "../../shared/output/stdout.ts";
import { shown } from "../common.ts";

export const belowDev = (path: string): string => (path.startsWith("/dev/") ? path.slice("/dev/".length) : path);

/** systemd shows none for a device without a subsystem. */
export function listedProperties(device: Device): ReadonlyMap<string, string> {
  const properties = device.properties();
  return device.subsystem === undefined ? new Map() : properties;
}

export function formatRecord(device: Device, indent = ""): string {
  let text = "";
  const add = (letter: string, style: Style, value: string | number | undefined): void => {
    if (value !== undefined) text += `${indent}${letter}: ${paint(style, shown(String(value)))}\n`;
  };
  add("P", "bold", device.devpath);
  add("M", "bold", device.sysname);
  add("R", "bold", device.sysnum);
  add("J", "bold", device.id);
  const { subsystem, number, node, record } = device;
  add("U", "boldGreen", subsystem);
  add("B", "boldGreen", device.driverSubsystem);
  add("T", "boldGreen", device.devtype);
  add("D", "boldCyan", number && `${subsystem === "block" ? "b" : "c"} ${number.major}:${number.minor}`);
  add("I", "boldCyan", device.ifindex);
  if (node !== undefined) {
    add("N", "boldCyan", belowDev(node));
    add("L", "boldCyan", record.linkPriority);
    for (const link of record.links) add("S", "boldCyan", belowDev(link));
  }
  add("Q", "boldMagenta", device.kernelProperties().get("DISKSEQ"));
  add("V", "boldOlive", device.driver);
  for (const [name, value] of listedProperties(device)) text += `${indent}E: ${shown(`${name}=${value}`)}\n`;
  return text;
}

export function printRecord(device: Device, json: JsonMode): void {
  if (json === "off") {
    print(`${formatRecord(device)}\n`);
    return;
  }
  const { sysname, sysnum, driverSubsystem, id } = device;
  const names = { SYSNAME: sysname, SYSNUM: sysnum, DRIVER_SUBSYSTEM: driverSubsystem, DEVICE_ID: id };
  printJson({ ...names, ...Object.fromEntries(listedProperties(device)) }, json);
}
