// Takes out of the copied libraries the paths through which they would load the image's own code, which may belong to
// another libc. No string changes its length.

import { encodeBytes } from "../../native/bytes.ts";
import * as abi from "../../native/libc/processes/elf.abi.ts";
import { ElfFile, type Part, withFields } from "../elf/file.ts";
import { readFile } from "../fs/read.ts";

const LARGEST_LIBRARY = 256 * 1024 * 1024;

/** Nobody can create a file here. */
const BARREN = "/sys/";

function rewrite(path: string, pattern: RegExp, replace: (found: string) => Buffer): Part[] {
  const text = readFile(path, { limit: LARGEST_LIBRARY }).toString("latin1");
  return [...text.matchAll(pattern)].map((match) => ({ offset: match.index, bytes: replace(match[0]) }));
}

/** glibc's loader would read the image's list of preloads and its cache, and search its /lib and /usr/lib. */
export function glibcLoaderChanges(path: string): Part[] {
  return [
    ...rewrite(path, /(?<![ (])\/etc\/ld\.so\.(?:cache|preload)\0/g, (found) => Buffer.alloc(found.length)),
    ...rewrite(path, /(?<![\w/.-])(?:\/usr)?\/lib[\w/-]*\/(?=\0)/g, ({ length }) =>
      Buffer.from(BARREN.padEnd(length, "/")),
    ),
  ];
}

/** OpenSSL looks for its providers in one fixed directory. If `directory` is too long to take its place, it finds none. */
export function opensslChanges(path: string, directory: string): Part[] {
  const wanted = encodeBytes(directory);
  return rewrite(path, /(?<=\0)\/[^\0]*\/ossl-modules\0/g, ({ length }) =>
    Buffer.concat([wanted.length < length ? wanted : Buffer.from(BARREN)], length),
  );
}

/** A search path of the library's own would hide the executable's. It gets a tag that loaders pass over. */
export function searchPathChanges(path: string): Part[] {
  using elf = new ElfFile(path);
  return [abi.DT_RPATH, abi.DT_RUNPATH]
    .flatMap((tag) => elf.dynamicEntry(tag) ?? [])
    .map((entry) => withFields(entry, { [abi.dynamic.offsets.d_tag]: abi.DT_CHECKSUM }));
}
