// Disk images, made without mounting anything.

import { readFileSync, statSync } from "node:fs";
import { PARTITION_TYPES } from "../../core/image/type-table.ts";
import { formatUuid } from "../../core/text/id128.ts";
import { type Files, writeFiles } from "../rig/guest/images.ts";
import { mustRun } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

export const PASSPHRASE = "open sesame";
const MEBIBYTE = 1024 * 1024;

const newFile = (): string => `${scratchDirectory()}/image.raw`;

const FORMATTERS = {
  ext4: "mkfs.ext4 -q -d . $0 8M",
  ext2: "mkfs.ext2 -q -d . $0 8M",
  btrfs: "truncate -s 128M $0; mkfs.btrfs -q -r . $0",
  xfs: "truncate -s 300M $0; mkfs.xfs -q $0",
  vfat: "mkfs.vfat -C $0 8192; mcopy -s -i $0 * ::",
  erofs: "mkfs.erofs $0 .",
  squashfs: "mksquashfs . $0 -quiet",
  swap: "truncate -s 1M $0; mkswap -q $0",
};

/** `script` runs in the tree first. An xfs stays empty. */
export function fileSystem(type: keyof typeof FORMATTERS, files: Files = {}, script = ""): string {
  const [tree, image] = [scratchDirectory(), newFile()];
  writeFiles(tree, files);
  mustRun(["bash", "-ec", `${script}\n${FORMATTERS[type]}`, image], { cwd: tree });
  return image;
}

/** A LUKS2 volume with PASSPHRASE that holds `contents`. */
export function encrypted(contents: string): string {
  const image = newFile();
  const script = `cp "$1" $0; truncate -s +4M $0; cryptsetup reencrypt -q --encrypt --reduce-device-size 4M --key-file - \
    --pbkdf pbkdf2 --pbkdf-force-iterations 1000 --disable-locks --force-offline-reencrypt $0`;
  mustRun(["sh", "-ec", script, image, contents], { input: PASSPHRASE, cwd: scratchDirectory() });
  return image;
}

export interface HashTree {
  file: string;
  rootHash: string;
  /** For sfdisk: the UUIDs that the root hash gives to the data's partition and to the tree's. */
  dataUuid: string;
  treeUuid: string;
}

export function hashTree(contents: string): HashTree {
  const file = newFile();
  mustRun(["veritysetup", "format", `--root-hash-file=${file}.hash`, contents, file]);
  const rootHash = readFileSync(`${file}.hash`, "utf8");
  const uuid = (start: number): string => `uuid=${formatUuid(rootHash.slice(start, start + 32))}`;
  return { file, rootHash, dataUuid: uuid(0), treeUuid: uuid(32) };
}

/** What a signature partition holds: JSON, padded to a whole block. */
export function signaturePartition(members: object): string {
  const file = newFile();
  mustRun(["sh", "-ec", "cat >$0; truncate -s %4096 $0", file], { input: JSON.stringify(members) });
  return file;
}

/**
 * `partitions` maps a type's name or number, perhaps with more words for sfdisk, to its contents. Each starts at the next
 * whole mebibyte after `spare` more.
 */
export function disk(partitions: Record<string, string>, { label = "gpt", spare = 0 } = {}): string {
  const image = newFile();
  let end = 1;
  const rows = Object.entries(partitions).map(([words, contents]) => {
    const [type = "", ...rest] = words.split(" ");
    const [start, size] = [end, Math.ceil(statSync(contents).size / MEBIBYTE) + spare];
    end += size;
    const id = formatUuid(PARTITION_TYPES.get(type) ?? type);
    return { contents, start, line: [`start=${start}MiB`, `size=${size}MiB`, `type=${id}`, ...rest] };
  });
  mustRun(["truncate", "-s", `${end + 1}M`, image]);
  mustRun(["sfdisk", "-q", image], { input: [`label: ${label}`, ...rows.map(({ line }) => line)].join("\n") });
  for (const { contents, start } of rows)
    mustRun(["dd", `if=${contents}`, `of=${image}`, "bs=1M", `seek=${start}`, "conv=notrunc,sparse"]);
  return image;
}
