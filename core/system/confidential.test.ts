import { expect, test } from "bun:test";
import { confidentialKind } from "./confidential.ts";

function registers(text, order) {
  return Object.fromEntries(order.map((name, index) => [name, Buffer.from(text).readUInt32LE(4 * index)]));
}

const vendor = (text) => ({ eax: 0x21, ...registers(text, ["ebx", "edx", "ecx"]) });
const [EXTENDED, ENCRYPTION, HYPERVISOR] = [0x8000_0000, 0x8000_001f, 0x4000_0000];
const GUEST = { 1: { ecx: 2 ** 31 }, [EXTENDED]: { eax: ENCRYPTION } };
const AMD = { ...GUEST, 0: vendor("AuthenticAMD") };
const INTEL = { ...GUEST, 0: vendor("GenuineIntel") };
const SEV = { ...AMD, [ENCRYPTION]: { eax: 2 } };
const hyperV = (isolation, features = 1 << 22) => ({
  [HYPERVISOR]: { eax: HYPERVISOR + 12, ...registers("Microsoft Hv", ["ebx", "ecx", "edx"]) },
  [HYPERVISOR + 3]: { ebx: features },
  [HYPERVISOR + 12]: { ebx: isolation },
});

test.each([
  ["sev", SEV, 1],
  ["sev-es", SEV, 3],
  ["sev-snp", SEV, 7],
  ["sev-snp", { ...AMD, ...hyperV(2) }, 0],
  ["tdx", { ...INTEL, 33: vendor("IntelTDX    ") }, 0],
  ["tdx", { ...INTEL, ...hyperV(3) }, 0],
  [undefined, SEV, 0],
  [undefined, { ...SEV, 1: {} }, 7],
  [undefined, AMD, 7],
  [undefined, INTEL, 0],
  [undefined, { ...INTEL, ...hyperV(3, (1 << 22) | (1 << 12)) }, 0],
])("a processor's answers make %s (%#)", (kind, leaves, status) => {
  const cpuid = (leaf) => ({ eax: 0, ebx: 0, ecx: 0, edx: 0, ...leaves[leaf] });
  expect(confidentialKind({ cpuid, sevStatus: () => status })).toBe(kind);
});
