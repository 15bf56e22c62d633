// Linux kernel images: unpacking those that UEFI cannot load, and finding their release.

import { Failure } from "../../native/failure.ts";
import { seek } from "../../native/libc/files/seek.ts";
import { type Descriptor, readAt, writeAll } from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { packingOf } from "../fs/packing.ts";
import { namelessFile } from "../fs/temporary.ts";
import { bytesOf, type Content, checkSize, chunksOf, slice, wholeFile, writeContent } from "../pe/content.ts";

/** Documentation/arch/x86/boot.rst. The pointer to the version counts from the end of the boot sector. */
const X86_SETUP = { magicAt: 0x202, magic: "HdrS", versionPointerAt: 0x20e, sectorSize: 0x200 };
/** The header of the kernel's generic EFI decompressor, CONFIG_EFI_ZBOOT. */
const ZBOOT = { magicAt: 4, magic: "zimg", payloadOffsetAt: 8, payloadSizeAt: 12 };
const START_SIZE = 0x210;
const LONGEST_BANNER = 256;

/** Formats that few kernels use, by their first bytes, with the program that unpacks each. */
const RARE_PACKINGS: readonly [magic: string, command: string[]][] = [
  ["425a68", ["bzip2", "-dc"]],
  ["5d0000", ["xz", "--format=lzma", "-dc"]],
  ["02214c18", ["lz4", "-dc"]],
  ["04224d18", ["lz4", "-dc"]],
  ["894c5a4f", ["lzop", "-dc"]],
];

const startOf = (content: Content): Buffer => Buffer.concat([bytesOf(slice(content, 0, START_SIZE))], START_SIZE);

function payloadOf(content: Content): Content {
  const start = startOf(content);
  if (start.toString("latin1", ZBOOT.magicAt, ZBOOT.magicAt + 4) !== ZBOOT.magic) return content;
  const offset = start.readUInt32LE(ZBOOT.payloadOffsetAt);
  return slice(content, offset, offset + start.readUInt32LE(ZBOOT.payloadSizeAt));
}

async function decoded(packed: Content): Promise<Iterable<Buffer> | AsyncIterable<Buffer>> {
  const packing = packingOf(startOf(packed));
  if (packing === "xz") return (await import("../../native/lzma/stream.ts")).decodeXzStream(chunksOf(packed));
  const { createGunzip, createZstdDecompress } = await import("node:zlib");
  return (packing === "gzip" ? createGunzip : createZstdDecompress)({ chunkSize: 256 * 1024 }).end(bytesOf(packed));
}

function unpackWith(command: readonly string[], { packed, target }: { packed: Content; target: Descriptor }): void {
  using source = namelessFile("the packed kernel");
  writeContent(source, packed);
  seek(source, 0);
  if (spawn(command, { stdin: source, stdout: target }).wait().status !== 0) throw new Error(`${command[0]} failed`);
}

/** The kernel inside a compressed file or a self-unpacking one; undefined if `file` is neither. */
export async function unpackKernel(file: Descriptor): Promise<Descriptor | undefined> {
  const packed = payloadOf(wholeFile(file));
  const start = startOf(packed);
  const command = RARE_PACKINGS.find(([magic]) => start.toString("hex", 0, 4).startsWith(magic))?.[1];
  if (command === undefined && packingOf(start) === undefined) return undefined;
  const target = namelessFile(`the unpacked ${file.path}`);
  try {
    if (command !== undefined) unpackWith(command, { packed, target });
    let size = 0;
    for await (const chunk of command === undefined ? await decoded(packed) : []) {
      size += chunk.length;
      checkSize(size, target.path);
      writeAll(target, chunk);
    }
    return target;
  } catch (error) {
    target.close();
    throw new Failure(`Cannot unpack ${file.path}: ${(error as Error).message}`);
  }
}

function releaseInSetup(file: Descriptor): string | undefined {
  const start = startOf(wholeFile(file));
  if (start.toString("latin1", X86_SETUP.magicAt, X86_SETUP.magicAt + 4) !== X86_SETUP.magic) return undefined;
  const text = Buffer.alloc(LONGEST_BANNER);
  readAt(file, text, X86_SETUP.sectorSize + start.readUInt16LE(X86_SETUP.versionPointerAt));
  return /^(\d[!-~]*) \(/.exec(text.toString("latin1"))?.[1];
}

function releaseInBanner(file: Descriptor): string | undefined {
  let text = "";
  for (const chunk of chunksOf(wholeFile(file))) {
    text = text.slice(-LONGEST_BANNER) + chunk.toString("latin1");
    const release = /Linux version (\d\.[!-~]{1,64}) \(/.exec(text)?.[1];
    if (release !== undefined) return release;
  }
  return undefined;
}

/** What `uname -r` will say, if the image tells. */
export async function kernelRelease(file: Descriptor): Promise<string | undefined> {
  const stated = releaseInSetup(file);
  if (stated !== undefined) return stated;
  using unpacked = await unpackKernel(file);
  return releaseInBanner(unpacked ?? file);
}
