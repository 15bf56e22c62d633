// The feature bits of CPUID that ConditionCPUFeature= has names for.

import { hasLeaf, processorId, type Register } from "../../native/cpuid.ts";

const FEATURES: readonly [leaf: number, Register, bits: Readonly<Record<string, number>>][] = [
  [1, "edx", { fpu: 0, vme: 1, de: 2, pse: 3, tsc: 4, msr: 5, pae: 6, mce: 7, cx8: 8, apic: 9, sep: 11, mtrr: 12 }],
  [1, "edx", { pge: 13, mca: 14, cmov: 15, pat: 16, pse36: 17, clflush: 19, mmx: 23, fxsr: 24, sse: 25, sse2: 26 }],
  [1, "edx", { ht: 28 }],
  [1, "ecx", { pni: 0, pclmul: 1, monitor: 3, ssse3: 9, fma3: 12, cx16: 13, sse4_1: 19, sse4_2: 20, movbe: 22 }],
  [1, "ecx", { popcnt: 23, aes: 25, xsave: 26, osxsave: 27, avx: 28, f16c: 29, rdrand: 30 }],
  [7, "ebx", { bmi1: 3, avx2: 5, bmi2: 8, rdseed: 18, adx: 19, sha_ni: 29 }],
  [0x8000_0001, "edx", { syscall: 11, rdtscp: 27, lm: 29 }],
  [0x8000_0001, "ecx", { lahf_lm: 0, abm: 5 }],
  [0x8000_0007, "edx", { constant_tsc: 8 }],
];

export const CPU_FEATURE_NAMES = FEATURES.flatMap(([, , bits]) => Object.keys(bits));

export function hasCpuFeature(text: string): boolean {
  const [name, cpuid] = [text.toLowerCase(), processorId()];
  const found = FEATURES.find(([, , bits]) => Object.hasOwn(bits, name));
  if (cpuid === undefined || found === undefined) return false;
  const [leaf, register, bits] = found;
  return hasLeaf(cpuid, leaf) && ((cpuid(leaf)[register] >>> (bits[name] as number)) & 1) === 1;
}
