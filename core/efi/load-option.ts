// EFI_LOAD_OPTION, the value of a Boot#### variable (UEFI specification, "Load Options" and "Media Device Path").

import { decodeGuid, decodeUtf16, encodeGuid, encodeUtf16 } from "./encoding.ts";

export interface LoadOption {
  title: string;
  isActive: boolean;
  /** The UUID of the GPT partition that holds the file, if the option names one. */
  partitionUuid: string | undefined;
  /** With forward slashes. */
  path: string | undefined;
}

export interface GptPartition {
  uuid: string;
  number: number;
  /** Both in the disk's logical blocks. */
  start: bigint;
  size: bigint;
}

const ACTIVE = 1;
const HEADER_SIZE = 6;
const NODE_HEADER_SIZE = 4;
/** A node's type and subtype, read as one big-endian number. */
const NODE = { hardDrive: 0x0401, filePath: 0x0404, end: 0x7fff };
const HARD_DRIVE = { length: 38, number: 0, start: 4, size: 12, signature: 20, format: 36, signatureType: 37 };
const GPT = 2;

/** Undefined if the value is too short for what it claims to hold. */
export function parseLoadOption(value: Buffer): LoadOption | undefined {
  if (value.length < HEADER_SIZE) return undefined;
  const title = decodeUtf16(value.subarray(HEADER_SIZE));
  const start = HEADER_SIZE + 2 * (title.length + 1);
  const end = start + value.readUInt16LE(4);
  if (end > value.length) return undefined;

  const isActive = (value.readUInt32LE() & ACTIVE) !== 0;
  const option: LoadOption = { title, isActive, partitionUuid: undefined, path: undefined };
  for (let at = start; at + NODE_HEADER_SIZE <= end; ) {
    const kind = value.readUInt16BE(at);
    const length = value.readUInt16LE(at + 2);
    if (kind === NODE.end || length < NODE_HEADER_SIZE || at + length > end) break;
    const body = value.subarray(at + NODE_HEADER_SIZE, at + length);
    if (kind === NODE.filePath) option.path = decodeUtf16(body).replaceAll("\\", "/");
    if (kind === NODE.hardDrive && body[HARD_DRIVE.format] === GPT && body[HARD_DRIVE.signatureType] === GPT) {
      option.partitionUuid = decodeGuid(body.subarray(HARD_DRIVE.signature));
    }
    at += length;
  }
  return option;
}

function node(kind: number, body: Buffer): Buffer {
  const header = Buffer.alloc(NODE_HEADER_SIZE);
  header.writeUInt16BE(kind);
  header.writeUInt16LE(NODE_HEADER_SIZE + body.length, 2);
  return Buffer.concat([header, body]);
}

/** An active option that starts the file at `path` on `partition`. */
export function encodeLoadOption(option: { title: string; partition: GptPartition; path: string }): Buffer {
  const { title, partition, path } = option;
  const drive = Buffer.alloc(HARD_DRIVE.length);
  drive.writeUInt32LE(partition.number, HARD_DRIVE.number);
  drive.writeBigUInt64LE(partition.start, HARD_DRIVE.start);
  drive.writeBigUInt64LE(partition.size, HARD_DRIVE.size);
  encodeGuid(partition.uuid).copy(drive, HARD_DRIVE.signature);
  drive[HARD_DRIVE.format] = GPT;
  drive[HARD_DRIVE.signatureType] = GPT;
  const devicePath = Buffer.concat([
    node(NODE.hardDrive, drive),
    node(NODE.filePath, encodeUtf16(path.replaceAll("/", "\\"))),
    node(NODE.end, Buffer.alloc(0)),
  ]);
  const header = Buffer.alloc(HEADER_SIZE);
  header.writeUInt32LE(ACTIVE);
  header.writeUInt16LE(devicePath.length, 4);
  return Buffer.concat([header, encodeUtf16(title), devicePath]);
}
