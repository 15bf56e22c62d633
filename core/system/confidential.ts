// Virtual machines whose memory the host cannot read: AMD's SEV and Intel's TDX. This is a hint, not an attestation.

import { type Cpuid, hasLeaf, hypervisorSignature, processorId, registerText } from "../../native/cpuid.ts";
import { EACCES, EIO, ENOENT, ENXIO, EPERM, O_RDONLY } from "../../native/libc/abi.ts";
import { ignoring, open, readAt } from "../../native/libc/mod.ts";

export const CONFIDENTIAL_KINDS = ["sev", "sev-es", "sev-snp", "tdx", "protvirt"];

const AMD_ENCRYPTION_LEAF = 0x8000_001f;
const SEV_STATUS_REGISTER = 0xc001_0131;
const TDX_LEAF = 0x21;
const HYPER_V_FEATURES_LEAF = 0x4000_0003;
const HYPER_V_ISOLATION_LEAF = 0x4000_000c;

/** The low byte of the register; it takes root and the msr module. */
function readSevStatus(): number {
  const value = Buffer.alloc(8);
  ignoring([ENOENT, EACCES, EPERM, ENXIO, EIO], () => {
    using registers = open("/dev/cpu/0/msr", O_RDONLY);
    readAt(registers, value, SEV_STATUS_REGISTER);
  });
  return value.readUInt8();
}

/** Hyper-V hides the processor's own leaves, and tells the kind of isolation itself: 2 is SNP, and 3 is TDX. */
function hyperVIsolation(cpuid: Cpuid): number | undefined {
  if (hypervisorSignature(cpuid) !== "Microsoft Hv" || !hasLeaf(cpuid, HYPER_V_ISOLATION_LEAF)) return undefined;
  const { ebx } = cpuid(HYPER_V_FEATURES_LEAF);
  const [isIsolated, isHost] = [ebx & (1 << 22), ebx & (1 << 12)];
  return isIsolated && !isHost ? cpuid(HYPER_V_ISOLATION_LEAF).ebx & 0xf : undefined;
}

export function confidentialKind({ cpuid = processorId(), sevStatus = readSevStatus } = {}): string | undefined {
  if (cpuid === undefined || hypervisorSignature(cpuid) === undefined) return undefined;
  const textOf = (leaf: number): string => {
    const { ebx, ecx, edx } = cpuid(leaf);
    return registerText(ebx, edx, ecx);
  };
  if (textOf(0) === "GenuineIntel") {
    const isTdx = (hasLeaf(cpuid, TDX_LEAF) && textOf(TDX_LEAF) === "IntelTDX    ") || hyperVIsolation(cpuid) === 3;
    return isTdx ? "tdx" : undefined;
  }
  if (textOf(0) !== "AuthenticAMD" || !hasLeaf(cpuid, AMD_ENCRYPTION_LEAF)) return undefined;
  if ((cpuid(AMD_ENCRYPTION_LEAF).eax & 2) === 0) return hyperVIsolation(cpuid) === 2 ? "sev-snp" : undefined;
  const status = sevStatus();
  return CONFIDENTIAL_KINDS.slice(0, 3).findLast((_, bit) => status & (1 << bit));
}
