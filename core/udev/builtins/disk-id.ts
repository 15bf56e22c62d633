// The builtin disk_id, which only sdbox has: the names that the programs ata_id and scsi_id would give a disk, from
// the pages of vital product data that the kernel keeps in sysfs.

import { Failure } from "../../../native/failure.ts";
import { EINVAL, ENXIO } from "../../../native/libc/abi.ts";
import { ignoring } from "../../../native/libc/mod.ts";
import type { Device } from "../../device/device.ts";
import { ABSENT } from "../../device/lookup.ts";
import { readFile } from "../../fs/read.ts";
import { replaceBlanks, replaceUnsafe } from "../characters.ts";
import { type Builtin, setAll } from "./context.ts";

type Names = Record<string, string | undefined>;

/** Where IDENTIFY DEVICE starts in page 0x89, and its fields in words of 16 bits. */
const ATA = { at: 60, words: 256, serial: [10, 20], model: [27, 47], wwn: [108, 112] } as const;
/** The types of designator in page 0x83, the best first. */
const DESIGNATORS = { naa: 3, eui: 2, t10: 1, vendor: 0 };
const BINARY = 1;

const tidy = (text: string): string => replaceUnsafe(replaceBlanks(text.replace(/\0.*/s, "")));

/** Each word has its first character in the upper byte. */
export function ataNames(page: Buffer): Names | undefined {
  if (page.length < ATA.at + 2 * ATA.words) return undefined;
  const field = ([from, to]: readonly [number, number]): Buffer =>
    Buffer.from(page.subarray(ATA.at + 2 * from, ATA.at + 2 * to)).swap16();
  const [model, serial] = [ATA.model, ATA.serial].map((words) => tidy(field(words).toString("latin1")));
  const wwn = field(ATA.wwn).toString("hex");
  if (!model) return undefined;
  return {
    ID_BUS: "ata",
    ID_MODEL: model,
    ID_SERIAL: serial ? `${model}_${serial}` : model,
    ID_SERIAL_SHORT: serial,
    ID_WWN_WITH_EXTENSION: wwn.startsWith("5") ? `0x${wwn}` : undefined,
  };
}

/** `product` is the vendor and the model, which an ID of the vendor's own needs to be unique. */
export function scsiNames(page: Buffer, product: string): Names | undefined {
  const found: { type: number; text: string }[] = [];
  for (let at = 4; at + 4 <= page.length; at += 4 + page.readUInt8(at + 3)) {
    const value = page.subarray(at + 4, at + 4 + page.readUInt8(at + 3));
    const text = value.toString((page.readUInt8(at) & 0xf) === BINARY ? "hex" : "latin1");
    // Bits 4 and 5 are 0 where it names the disk, and not its port or enclosure.
    if (text !== "") found.push({ type: page.readUInt8(at + 1) & 0x3f, text });
  }
  const usable = found.filter(({ type }) => type <= DESIGNATORS.naa);
  const [best] = usable.sort((a, b) => b.type - a.type || b.text.length - a.text.length);
  if (best === undefined) return undefined;
  const { type, text } = best;
  return {
    ID_BUS: "scsi",
    ID_SERIAL: tidy(`${type}${type === DESIGNATORS.vendor ? `${product} ` : ""}${text}`),
    ID_SERIAL_SHORT: tidy(text),
    ID_WWN_WITH_EXTENSION: type === DESIGNATORS.naa ? `0x${tidy(text)}` : undefined,
  };
}

function pageOf({ syspath }: Device, name: string): Buffer {
  return ignoring([...ABSENT, ENXIO, EINVAL], () => readFile(`${syspath}/${name}`)) ?? Buffer.alloc(0);
}

export const identifyDisk: Builtin = (context) => {
  const scsi = context.device.ancestor("scsi", "scsi_device");
  if (scsi === undefined) throw new Failure(`Cannot identify ${context.device.syspath}: it is no SCSI or ATA disk`);
  const [vendor = "", model = ""] = ["vendor", "model"].map((name) => scsi.attribute(name)?.trim());
  const ata = vendor === "ATA" ? ataNames(pageOf(scsi, "vpd_pg89")) : undefined;
  const names = ata ?? scsiNames(pageOf(scsi, "vpd_pg83"), `${vendor} ${model}`);
  if (names === undefined) throw new Failure(`Cannot identify ${context.device.syspath}: it reports no ID`);
  setAll(context, names);
};
