// Where a booting system gets credentials from. Each source offers them in its own order.

import { compareBytes, decodeBytes, encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR, F_OK, O_NOFOLLOW, O_NONBLOCK, O_RDONLY } from "../../native/libc/abi.ts";
import { canAccess, fstat, ignoring, listDirectory, open, unlink } from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { commandLine } from "../conditions/command-line.ts";
import { oemStrings } from "../system/smbios.ts";
import { splitWords } from "../text/words.ts";
import { decodeBase64 } from "./encoding.ts";
import { LARGEST_CREDENTIAL, LARGEST_ENCRYPTED } from "./format.ts";
import { readUpTo } from "./store.ts";

const FW_CFG = "/sys/firmware/qemu_fw_cfg";
const FW_CFG_DEVICE = "/sys/bus/acpi/devices/QEMU0002:00";
const STUB_DIRECTORIES = ["/.extra/credentials", "/.extra/global_credentials"];
export const INITRD_DIRECTORY = "/run/credentials/@initrd";

export interface Offer {
  name: string;
  /** For messages; it never holds the value. */
  origin: string;
  /** A secret. A Failure costs this credential only. */
  read(): Buffer;
  onTaken?(): void;
}

function namesIn(directory: string): string[] {
  const entries = ignoring([ENOENT, ENOTDIR], () => listDirectory(directory)) ?? [];
  return entries.flatMap(({ name }) => (name.startsWith(".") ? [] : name)).sort(compareBytes);
}

function readRegularFile(path: string, limit = LARGEST_CREDENTIAL): Buffer {
  using file = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
  if (fstat(file).type !== "file") throw new Failure("it is not a regular file");
  return readUpTo(file, limit);
}

/** NAME, `separator`, VALUE. Without the separator all of it may be the secret, so no name is shown. */
function offerOf(text: Buffer, form: { separator: string; isBinary: boolean; origin: string }): Offer {
  const at = text.indexOf(form.separator);
  const read = (): Buffer => {
    if (at < 0) throw new Failure(`expected NAME${form.separator}VALUE`);
    const value = form.isBinary ? decodeBase64(text.subarray(at + 1)) : text.subarray(at + 1);
    if (value === undefined) throw new Failure("it is not Base64");
    return value;
  };
  return { name: at < 0 ? "?" : decodeBytes(text, 0, at), origin: form.origin, read };
}

/** Without udev nothing else would load the driver. */
function loadFwCfgDriver(): void {
  if (canAccess(FW_CFG, F_OK) || !canAccess(FW_CFG_DEVICE, F_OK)) return;
  ignoring([ENOENT], () => spawn(["modprobe", "-q", "qemu_fw_cfg"]).wait());
}

export function fromFwCfg(): Offer[] {
  loadFwCfgDriver();
  const directory = `${FW_CFG}/by_name/opt/io.systemd.credentials`;
  return namesIn(directory).map((name) => ({
    name,
    origin: "QEMU's fw_cfg",
    read: () => readRegularFile(`${directory}/${name}/raw`),
  }));
}

export function fromSmbios(): Offer[] {
  return [...oemStrings((path) => readRegularFile(path, 2 * LARGEST_ENCRYPTED))].flatMap((text, index) => {
    const colon = text.indexOf(":");
    const [prefix, binary] =
      /^io\.systemd\.credential(\.binary)?$/.exec(text.toString("latin1", 0, Math.min(colon, 64))) ?? [];
    const form = { separator: "=", isBinary: binary !== undefined, origin: `SMBIOS string ${index + 1}` };
    return prefix === undefined ? [] : offerOf(text.subarray(colon + 1), form);
  });
}

export function fromCommandLine(): Offer[] {
  return splitWords(commandLine(), { escapes: "keep", relaxed: true }).flatMap((word) => {
    const [, binary, text] = /^systemd\.set[-_]credential([-_]binary)?=(.*)$/s.exec(word) ?? [];
    const form = { separator: ":", isBinary: binary !== undefined, origin: "the kernel command line" };
    return text === undefined ? [] : offerOf(encodeBytes(text), form);
  });
}

/** What the initrd has left for the system. The files are moved. */
export function fromInitrd(): Offer[] {
  return namesIn(INITRD_DIRECTORY).map((name) => {
    const path = `${INITRD_DIRECTORY}/${name}`;
    return { name, origin: INITRD_DIRECTORY, read: () => readRegularFile(path), onTaken: () => unlink(path) };
  });
}

/** The UKI's stub copies these from the ESP, where anybody could have put them; so they must be encrypted. */
export function fromStub(): Offer[] {
  return STUB_DIRECTORIES.flatMap((directory) =>
    namesIn(directory)
      .filter((file) => file.endsWith(".cred"))
      .map((file) => ({
        name: file.slice(0, -".cred".length),
        origin: directory,
        read: () => readRegularFile(`${directory}/${file}`),
      })),
  );
}
