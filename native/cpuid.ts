// The CPUID instruction of x86-64, which neither JavaScript nor libc can execute for us.

import { CFunction, type Pointer } from "bun:ffi";
import { EACCES, EPERM } from "./libc/abi.ts";
import { executableCopy } from "./libc/daemon/pages.ts";
import { ignoring } from "./libc/errno.ts";

export type Register = "eax" | "ebx" | "ecx" | "edx";

/** Subleaf 0 of `leaf`. */
export type Cpuid = (leaf: number) => Record<Register, number>;

/** `void (uint32_t leaf, uint32_t registers[4])` */
const CODE = [
  ...[0x53], // push rbx
  ...[0x89, 0xf8], // mov eax, edi
  ...[0x31, 0xc9], // xor ecx, ecx
  ...[0x0f, 0xa2], // cpuid
  ...[0x89, 0x06], // mov [rsi], eax
  ...[0x89, 0x5e, 0x04], // mov [rsi+4], ebx
  ...[0x89, 0x4e, 0x08], // mov [rsi+8], ecx
  ...[0x89, 0x56, 0x0c], // mov [rsi+12], edx
  ...[0x5b, 0xc3], // pop rbx; ret
];

let loaded: Cpuid | undefined;

function load(): Cpuid {
  const call = CFunction({ ptr: executableCopy(Uint8Array.from(CODE)) as Pointer, args: ["u32", "ptr"] });
  return (leaf) => {
    const registers = new Uint32Array(4);
    call(leaf, registers);
    const [eax = 0, ebx = 0, ecx = 0, edx = 0] = registers;
    return { eax, ebx, ecx, edx };
  };
}

/** Undefined on other processors, and where no memory may be made executable. */
export function processorId(): Cpuid | undefined {
  if (process.arch === "x64") loaded ??= ignoring([EACCES, EPERM], load);
  return loaded;
}

/** The ASCII in registers, up to the first NUL. */
export function registerText(...registers: number[]): string {
  return Buffer.from(Uint32Array.from(registers).buffer).toString("latin1").replace(/\0.*/s, "");
}

/** Whether the processor has `leaf`; the first leaf of each range names the last. */
export function hasLeaf(cpuid: Cpuid, leaf: number): boolean {
  return cpuid((leaf & 0xffff_0000) >>> 0).eax >= leaf;
}

/** How the hypervisor signs; undefined if the processor says that there is none. */
export function hypervisorSignature(cpuid: Cpuid): string | undefined {
  if (cpuid(1).ecx >>> 31 === 0) return undefined;
  const { ebx, ecx, edx } = cpuid(0x4000_0000);
  return registerText(ebx, ecx, edx);
}
