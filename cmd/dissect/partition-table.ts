// The partitions in use, as rows for the table and for JSON.

import type { Image } from "../../core/image/open.ts";
import type { Volume } from "../../core/image/partitions.ts";
import { rootHashOf } from "../../core/image/protection.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { paint } from "../shared/output/color.ts";
import { printTable } from "../shared/output/table.ts";
import type { Settings } from "./settings.ts";

export type Row = Record<
  "rw" | "designator" | "partition_uuid" | "partition_label" | "fstype" | "architecture" | "verity",
  string | null
> & {
  growfs: boolean;
  partno: number | null;
};

function verityOf(image: Image, { role, partition }: Volume): string | null {
  if (image.verity.tree !== undefined) return "external";
  if (partition === undefined || (role !== "root" && role !== "usr")) return null;
  const { hash, signature } = image.volumes.has(`${role}-verity`) ? rootHashOf(image, role) : {};
  return hash === undefined ? "no" : signature === undefined ? "yes" : "signed";
}

export function partitionRows(image: Image): Row[] {
  return Array.from(image.volumes.values(), (volume) => ({
    rw: volume.isReadOnly ? "ro" : "rw",
    designator: volume.role,
    partition_uuid: (image.scheme === "gpt" && volume.partition?.uuid) || null,
    partition_label: volume.partition?.label || null,
    fstype: volume.type ?? null,
    architecture: volume.partition?.architecture ?? null,
    verity: verityOf(image, volume),
    growfs: volume.grows,
    partno: volume.partition?.number ?? null,
  }));
}

function cell(value: Row[keyof Row]): string {
  if (value === null) return paint("grey", "-");
  return typeof value === "boolean" ? (value ? "yes" : "no") : escapeForTerminal(String(value));
}

export function printPartitions(rows: readonly Row[], { hasLegend }: Settings): void {
  const columns = Object.keys(rows[0] ?? {}).map((key) => ({
    title: key.replace("_", " ").toUpperCase(),
    alignRight: key === "partno",
  }));
  printTable(
    columns,
    rows.map((row) => Object.values(row).map(cell)),
    { header: hasLegend },
  );
}
