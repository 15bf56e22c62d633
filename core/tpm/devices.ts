// The TPMs that the kernel knows, through sysfs.

import { Failure } from "../../native/failure.ts";
import { ENOENT, F_OK } from "../../native/libc/abi.ts";
import { canAccess, ignoring, listDirectory, readLink } from "../../native/libc/mod.ts";
import { baseName } from "../fs/path.ts";
import { readString } from "../fs/read.ts";
import { type Bank, DIGEST_SIZES } from "./banks.ts";

const RESOURCE_MANAGERS = "/sys/class/tpmrm";
const FIRST_TPM = "/sys/class/tpm/tpm0";

export interface TpmDevice {
  /** Such as /dev/tpmrm0. */
  node: string;
  /** The names of the hardware on its bus and of its driver. */
  device: string | undefined;
  driver: string | undefined;
}

export function listTpmDevices(): TpmDevice[] {
  const linkName = (path: string) => ignoring([ENOENT], () => baseName(readLink(`${RESOURCE_MANAGERS}/${path}`)));
  return (ignoring([ENOENT], () => listDirectory(RESOURCE_MANAGERS)) ?? [])
    .map(({ name }) => name)
    .sort()
    .map((name) => ({
      node: `/dev/${name}`,
      device: linkName(`${name}/device`),
      driver: linkName(`${name}/device/driver`),
    }));
}

/** A PCR of the first TPM as the kernel shows it, which takes neither libtss2 nor root. Undefined for a missing bank. */
export function readKernelPcr(bank: Bank, pcr: number): Buffer | undefined {
  if (!canAccess(FIRST_TPM, F_OK)) throw new Failure(`Cannot read PCR ${pcr}: the kernel knows no TPM`);
  const path = `${FIRST_TPM}/pcr-${bank}/${pcr}`;
  const text = ignoring([ENOENT], () => readString(path));
  if (text === undefined) return undefined;
  const value = Buffer.from(text.trim(), "hex");
  if (value.length !== DIGEST_SIZES[bank]) throw new Failure(`Cannot read ${path}: it holds no ${bank} digest`);
  return value;
}
