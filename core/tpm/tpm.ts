// Opens a TPM, and reads and extends its PCRs.

import { Failure } from "../../native/failure.ts";
import { ENOENT, F_OK, O_PATH, O_RDWR } from "../../native/libc/abi.ts";
import { canAccess, fstat, getEnv, ignoring, open, reopen } from "../../native/libc/mod.ts";
import { TpmContext, type Transport } from "../../native/tss2/context.ts";
import { pcrAllocation, pcrExtend, pcrRead } from "../../native/tss2/pcr.ts";
import { isFileName } from "../fs/path.ts";
import { ALGORITHM_IDS, type Bank, bankOfAlgorithm } from "./banks.ts";
import { listTpmDevices } from "./devices.ts";
import { encodeSelection, PCR_COUNT } from "./pcrs.ts";

const FIRST_NODE = "/dev/tpmrm0";

/** There is no such TPM, or not yet. */
export class NoTpm extends Failure {}

export interface Digest {
  bank: Bank;
  digest: Buffer;
}

function defaultNode(): string {
  if (canAccess(FIRST_NODE, F_OK)) return FIRST_NODE;
  const [only, ...others] = listTpmDevices();
  if (only === undefined) throw new NoTpm("Cannot find a TPM 2.0 device");
  if (others.length > 0) throw new Failure("Cannot choose a TPM: there are several; name one with --tpm2-device=");
  return only.node;
}

/** libtss2 would not say why it cannot open a node, and would write its first command into any other file. */
function checkNode(path: string): void {
  using node = ignoring([ENOENT], () => open(path, O_PATH));
  if (node === undefined) throw new NoTpm(`Cannot open the TPM at ${path}: No such file or directory`);
  if (fstat(node).type !== "character")
    throw new Failure(`Cannot open the TPM at ${path}: it is not a character device`);
  reopen(node, O_RDWR).close();
}

function parseTransport(device: string): Transport {
  if (device.startsWith("/")) return { driver: "device", settings: device };
  const [, driver = "", settings = ""] = /^([^:]*):(.*)$/s.exec(device) ?? [];
  if (isFileName(driver)) return { driver, settings };
  throw new Failure(`Cannot use '${device}' as a TPM: expected auto, an absolute path or DRIVER:SETTINGS`);
}

/** `device` is a node, DRIVER:SETTINGS such as swtpm:path=SOCKET, or "auto": $SYSTEMD_TPM2_DEVICE or the kernel's. */
export function openTpm(device = "auto"): TpmContext {
  const transport = parseTransport(device === "auto" ? getEnv("SYSTEMD_TPM2_DEVICE") || defaultNode() : device);
  if (transport.driver === "device" && transport.settings !== "") checkNode(transport.settings);
  return new TpmContext(transport);
}

/** The banks in which the TPM keeps all 24 PCRs, in its own order. */
export function activeBanks(tpm: TpmContext): Bank[] {
  const list = pcrAllocation(tpm);
  const banks: Bank[] = [];
  for (let at = 4; at < list.length; at += 3 + list.readUInt8(at + 2)) {
    const bank = bankOfAlgorithm(list.readUInt16BE(at));
    const mask = list.subarray(at + 3, at + 3 + list.readUInt8(at + 2));
    if (bank !== undefined && mask.subarray(0, PCR_COUNT / 8).toString("hex") === "ffffff") banks.push(bank);
  }
  return banks;
}

export function readPcr(tpm: TpmContext, { bank, pcr }: { bank: Bank; pcr: number }): Buffer {
  const list = pcrRead(tpm, encodeSelection(bank, [pcr]));
  if (list.readUInt32BE() === 0) throw new Failure(`Cannot read PCR ${pcr}: the TPM has no ${bank} bank`);
  return list.subarray(6);
}

/** Whether a PCR still has one of the two values with which PCRs start. */
export function isUnused(value: Buffer): boolean {
  return value.every((byte) => byte === 0) || value.every((byte) => byte === 0xff);
}

/** The banks in which to extend `pcr`. Firmware may leave an active bank empty; while others are in use, it stays so. */
export function banksToExtend(tpm: TpmContext, pcr: number): Bank[] {
  const active = activeBanks(tpm);
  if (active.length === 0) throw new Failure(`Cannot extend PCR ${pcr}: the TPM has no active SHA bank`);
  const isUsed = (bank: Bank): boolean => !isUnused(readPcr(tpm, { bank, pcr }));
  // Two passes, since another process may make the first extension while the first pass is under way.
  return active.some(isUsed) ? active.filter(isUsed) : active;
}

/** Leaves no entry in the event log; see measure() in measurement.ts. */
export function extendPcr(tpm: TpmContext, { pcr, digests }: { pcr: number; digests: readonly Digest[] }): void {
  const count = Buffer.alloc(4);
  count.writeUInt32BE(digests.length);
  const values = digests.flatMap(({ bank, digest }) => [Buffer.of(0, ALGORITHM_IDS[bank]), digest]);
  pcrExtend(tpm, { pcr, digests: Buffer.concat([count, ...values]) });
}
