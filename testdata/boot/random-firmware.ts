// Random contents of efivarfs, for states that OVMF is never in.

import { FEATURES } from "../../core/boot/loader-interface.ts";
import { optionVariable } from "../../core/efi/boot-options.ts";
import { encodeUtf16 } from "../../core/efi/encoding.ts";
import { encodeLoadOption } from "../../core/efi/load-option.ts";
import { globalVariable, loaderVariable } from "../../core/efi/variables.ts";
import type { Random } from "../rig/random.ts";
import { ID_PATTERNS } from "./random-menu.ts";

const IDS = [
  "a.conf",
  "b",
  "os-6.9",
  "B.CONF",
  "a.efi",
  "a.efi@two",
  "gone.conf",
  "auto-windows",
  "auto-x",
  "auto-osx",
  "sp ace.conf",
];
const OTHER_UUID = "01234567-89ab-4cde-8f01-23456789abcd";

/** File names with their contents. `uuids` are partitions that the variables may name. */
export function randomVariables(random: Random, uuids: readonly string[]): Record<string, Buffer> {
  const text = (...choices: string[]): Buffer => encodeUtf16(random.pick(choices));
  const mask = (bits: number): Buffer => Buffer.from(BigUint64Array.of(BigInt(random.below(2 ** bits))).buffer);
  const uuid = (): string => random.pick([...uuids, OTHER_UUID]);
  const option = (number: number): [string, Buffer] => {
    const value = encodeLoadOption({
      title: `Option ${number} é`,
      partition: { uuid: uuid(), number: 1, start: 2048n, size: 1n },
      path: "/EFI/x.efi",
    });
    value[0] = random.below(2);
    return [optionVariable(number), value];
  };
  const loader = {
    LoaderFirmwareType: text("UEFI 2.70"),
    LoaderFirmwareInfo: text("Vendor 1.0"),
    LoaderEntries: encodeUtf16(IDS.filter(() => random.chance(0.5)).join("\0")),
    LoaderEntrySelected: text(...IDS),
    LoaderEntryDefault: text(...ID_PATTERNS),
    LoaderEntryOneShot: text(...ID_PATTERNS),
    LoaderSystemToken: random.bytes(32),
    StubPcrKernelImage: text("11", "11", "12"),
    ...Object.fromEntries(
      Object.entries(FEATURES).flatMap(([stage, features]) => [
        [`${stage}Info`, text("systemd-boot 257", "Other 1")],
        [`${stage}Features`, mask(features.length + 2)],
        [`${stage}DevicePartUUID`, text(uuid().toUpperCase())],
        [`${stage}ImageIdentifier`, text("\\EFI\\a\\b.efi", "\\b.efi")],
      ]),
    ),
  };
  const global = {
    ...Object.fromEntries(
      ["SecureBoot", "SetupMode", "AuditMode", "DeployedMode"].map((name) => [name, Buffer.of(random.below(2))]),
    ),
    OsIndicationsSupported: mask(2),
    OsIndications: mask(2),
    BootOrder: Buffer.from(Uint16Array.from([0xa0, 3, 0, 7].filter(() => random.chance(0.6))).buffer),
  };
  const all = [
    ...Object.entries(loader).map(([name, value]) => [loaderVariable(name), value] as const),
    ...Object.entries(global).map(([name, value]) => [globalVariable(name), value] as const),
    ...[0, 1, 3, 0xa0].map(option),
  ];
  const attributes = Buffer.of(7, 0, 0, 0);
  return Object.fromEntries(
    all.filter(() => random.chance(0.7)).map(([name, value]) => [name, Buffer.concat([attributes, value])]),
  );
}
