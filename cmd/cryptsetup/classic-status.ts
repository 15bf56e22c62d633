// `cryptsetup status`, in the layout of cryptsetup 2.7, which scripts read with grep and awk.

import { blockAttribute, deviceOfNode } from "../../core/block/device.ts";
import { mapperPath } from "../../core/luks/mapper.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import * as crypt from "../../native/cryptsetup/abi.ts";
import { CryptDevice } from "../../native/cryptsetup/device.ts";
import { mappingDetails, mappingState } from "../../native/cryptsetup/mapping.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT } from "../../native/libc/abi.ts";
import { ignoring } from "../../native/libc/mod.ts";
import { printLine } from "../shared/output/stdout.ts";

const INACTIVE = 4;
const FLAG_NAMES = {
  discards: crypt.CRYPT_ACTIVATE_ALLOW_DISCARDS,
  same_cpu_crypt: crypt.CRYPT_ACTIVATE_SAME_CPU_CRYPT,
  submit_from_crypt_cpus: crypt.CRYPT_ACTIVATE_SUBMIT_FROM_CRYPT_CPUS,
  no_read_workqueue: crypt.CRYPT_ACTIVATE_NO_READ_WORKQUEUE,
  no_write_workqueue: crypt.CRYPT_ACTIVATE_NO_WRITE_WORKQUEUE,
};

function describe(name: string, header: string | undefined): (string | false)[] {
  using device = CryptDevice.ofMapping(name, header);
  const { offset, skipped, size, flags } = mappingDetails(device, name);
  const path = device.dataPath ?? "";
  const below = ignoring([ENOENT], () => deviceOfNode(path));
  const image = below && blockAttribute(below, "loop/backing_file");
  const words = Object.entries(FLAG_NAMES).flatMap(([word, bit]) => (flags & bit ? word : []));
  const mode = flags & crypt.CRYPT_ACTIVATE_READONLY ? "readonly" : "read/write";
  return [
    `type:    ${device.type ?? "n/a"}`,
    `cipher:  ${device.cipher}`,
    `keysize: ${device.keyBytes * 8} bits`,
    `key location: ${flags & crypt.CRYPT_ACTIVATE_KEYRING_KEY ? "keyring" : "dm-crypt"}`,
    `device:  ${path}`,
    image !== undefined && `loop:    ${image}`,
    `sector size:  ${device.sectorSize}`,
    `offset:  ${offset} sectors`,
    `size:    ${size} sectors`,
    skipped > 0n && `skipped: ${skipped} sectors`,
    `mode:    ${mode}${flags & crypt.CRYPT_ACTIVATE_SUSPENDED ? " (suspended)" : ""}`,
    words.length > 0 && `flags:   ${words.map((word) => (word === "no_write_workqueue" ? word : `${word} `)).join("")}`,
  ];
}

export function showStatus(name: string, header: string | undefined): number {
  const state = mappingState(name);
  if (state === "unknown") throw new Failure(`Cannot examine ${name}: device-mapper is missing, or needs root`);
  const summary = { inactive: "inactive", active: "active", busy: "active and is in use" }[state];
  printLine(escapeForTerminal(`${mapperPath(name)} is ${summary}.`));
  if (state === "inactive") return INACTIVE;
  for (const line of describe(name, header)) if (line) printLine(`  ${escapeForTerminal(line)}`);
  return 0;
}
