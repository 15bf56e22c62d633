// The .hwids section: which device tree fits which machine, by its Computer Hardware IDs (systemd-stub(7)).

import * as v from "valibot";
import { compareBytes } from "../../native/bytes.ts";
import { listDirectory } from "../../native/libc/mod.ts";
import { encodeGuid } from "../efi/encoding.ts";
import { joinPath } from "../fs/path.ts";
import { readFile } from "../fs/read.ts";
import { decodeConfigText } from "../text/config-text.ts";
import { formatUuid, parseId128 } from "../text/id128.ts";
import { parseJson } from "../text/json-schema.ts";

/** A descriptor, an ID, and the offsets of the device's two strings. The descriptor holds a type and the size. */
const RECORD = { size: 28, id: 4, name: 20, compatible: 24, deviceTreeType: 1 << 28 };
const LARGEST_FILE = 1024 * 1024;

const ID = v.pipe(
  v.string(),
  v.transform((text) => parseId128(text.replace(/^\{(.*)\}$/, "$1"))),
  v.string("expected a UUID"),
);
const DEVICE = v.object({ name: v.string(), compatible: v.string(), hwids: v.array(ID) });

function jsonFiles(directory: string): string[] {
  const entries = listDirectory(directory).sort((a, b) => compareBytes(a.name, b.name));
  const pathOf = ({ name }: { name: string }): string => joinPath(directory, name);
  return [
    ...entries.filter(({ name, type }) => type !== "directory" && name.endsWith(".json")).map(pathOf),
    ...entries.filter(({ type }) => type === "directory").flatMap((entry) => jsonFiles(pathOf(entry))),
  ];
}

export function hardwareTable(directory: string): Buffer {
  const devices = jsonFiles(directory).map((path) =>
    parseJson(decodeConfigText(readFile(path, { limit: LARGEST_FILE }), path), { schema: DEVICE, place: path }),
  );
  const records = devices.flatMap((device) => [...new Set(device.hwids)].sort().map((id) => ({ ...device, id })));
  const table = Buffer.alloc((records.length + 1) * RECORD.size);
  const strings = [...new Set(devices.flatMap(({ name, compatible }) => [name, compatible]))].sort(compareBytes);
  const offsets = new Map<string, number>();
  let end = table.length;
  for (const text of strings) {
    offsets.set(text, end);
    end += Buffer.byteLength(text) + 1;
  }
  for (const [index, { id, name, compatible }] of records.entries()) {
    const record = table.subarray(index * RECORD.size);
    record.writeUInt32LE(RECORD.deviceTreeType | RECORD.size);
    record.set(encodeGuid(formatUuid(id)), RECORD.id);
    record.writeUInt32LE(offsets.get(name) as number, RECORD.name);
    record.writeUInt32LE(offsets.get(compatible) as number, RECORD.compatible);
  }
  return Buffer.concat([table, ...strings.map((text) => Buffer.from(`${text}\0`))]);
}
