// Tunes a network interface's hardware, as ethtool(8) does. Nothing is set that already has its value, since many
// drivers take the link down for it.

import { decodeTerminated } from "../../bytes.ts";
import { fillStruct } from "../../record.ts";
import { askDriver } from "../network/network.ts";
import * as abi from "./abi.ts";

interface Change {
  get: number;
  set: number;
  /** Completes "Cannot set the ... of". */
  what: string;
  /** What the request that reads starts out as. */
  record: Buffer;
  edit(record: Buffer): void;
}

function change(name: string, { get, set, what, record, edit }: Change): void {
  askDriver(name, { command: get, record, action: `read the ${what} of` });
  const before = Buffer.from(record);
  edit(record);
  if (!record.equals(before)) askDriver(name, { command: set, record, action: `set the ${what} of` });
}

export const PARAMETER_GROUPS = {
  channels: { layout: abi.channels, get: abi.ETHTOOL_GCHANNELS, set: abi.ETHTOOL_SCHANNELS },
  "buffer sizes": { layout: abi.rings, get: abi.ETHTOOL_GRINGPARAM, set: abi.ETHTOOL_SRINGPARAM },
  "flow control": { layout: abi.pause, get: abi.ETHTOOL_GPAUSEPARAM, set: abi.ETHTOOL_SPAUSEPARAM },
  coalescing: { layout: abi.coalescing, get: abi.ETHTOOL_GCOALESCE, set: abi.ETHTOOL_SCOALESCE },
};

export type ParameterGroup = keyof typeof PARAMETER_GROUPS;

export interface Parameter {
  /** A member of the group's struct. */
  field: string;
  value: number;
  /** The member that holds the most that the hardware takes. */
  limit?: string | undefined;
}

export function setParameters(name: string, group: ParameterGroup, parameters: readonly Parameter[]): void {
  const { layout, get, set } = PARAMETER_GROUPS[group];
  const offsetOf = (field: string): number => (layout.offsets as Record<string, number>)[field] as number;
  const edit = (record: Buffer): void => {
    for (const { field, value, limit } of parameters) {
      const most = limit === undefined ? value : record.readUInt32LE(offsetOf(limit));
      record.writeUInt32LE(Math.min(value, most), offsetOf(field));
    }
  };
  change(name, { get, set, what: group, record: Buffer.alloc(layout.size), edit });
}

/** `modes` are WAKE_* bits. Returns those that the hardware lacks. */
export function setWakeOnLan(
  name: string,
  wanted: { modes: number | undefined; password: Buffer | undefined },
): number {
  const { supported, wolopts, sopass } = abi.wakeInfo.offsets;
  const record = Buffer.alloc(abi.wakeInfo.size);
  let lacking = 0;
  const edit = (): void => {
    const modes = (wanted.modes ?? record.readUInt32LE(wolopts)) | (wanted.password ? abi.WAKE_MAGICSECURE : 0);
    lacking = modes & ~record.readUInt32LE(supported);
    record.writeUInt32LE(modes & ~lacking, wolopts);
    if (!(lacking & abi.WAKE_MAGICSECURE)) wanted.password?.copy(record, sopass, 0, 6);
  };
  try {
    change(name, { get: abi.ETHTOOL_GWOL, set: abi.ETHTOOL_SWOL, what: "Wake-on-LAN modes", record, edit });
    return lacking;
  } finally {
    record.fill(0);
  }
}

function featureNames(name: string): string[] {
  const action = "list the offloads of";
  const info = Buffer.alloc(abi.stringSetInfo.size + 8);
  info.writeUInt32LE(1 << abi.ETH_SS_FEATURES, abi.stringSetInfo.offsets.sset_mask);
  askDriver(name, { command: abi.ETHTOOL_GSSET_INFO, record: info, action });
  const length = info.readUInt32LE(abi.stringSetInfo.offsets.data);
  const head = fillStruct(abi.strings, { string_set: abi.ETH_SS_FEATURES, len: length });
  const record = Buffer.concat([head], head.length + length * abi.ETH_GSTRING_LEN);
  askDriver(name, { command: abi.ETHTOOL_GSTRINGS, record, action });
  return Array.from({ length }, (_, index) => decodeTerminated(record, head.length + index * abi.ETH_GSTRING_LEN));
}

/** `choose` is asked about each feature by the kernel's name; undefined leaves it alone. So are fixed ones. */
export function setFeatures(name: string, choose: (feature: string) => boolean | undefined): void {
  const choices = featureNames(name).map(choose);
  const size = Math.ceil(choices.length / 32);
  const head = fillStruct(abi.featureChange, { size });
  const record = Buffer.concat([head], head.length + size * abi.featureBlock.size);
  for (const [index, isOn] of choices.entries()) {
    const { valid, requested } = abi.featureBlock.offsets;
    for (const field of isOn === undefined ? [] : isOn ? [valid, requested] : [valid]) {
      const at = head.length + (index >> 5) * abi.featureBlock.size + field;
      record.writeInt32LE(record.readInt32LE(at) | (1 << index), at);
    }
  }
  askDriver(name, { command: abi.ETHTOOL_SFEATURES, record, action: "set the offloads of" });
}

export interface Medium {
  megabits: number | undefined;
  /** DUPLEX_*, PORT_* and ETH_TP_MDI*. */
  duplex: number | undefined;
  port: number | undefined;
  crossover: number | undefined;
  negotiates: boolean | undefined;
  /** Indexes into LINK_MODES; none leaves the list alone. */
  advertised: readonly number[];
}

export function setMedium(name: string, medium: Medium): void {
  const { size, offsets } = abi.linkSettings;
  const what = "speed and port";
  // The first answer says, negated, how many words each of the three lists of modes has.
  const probe = Buffer.alloc(size);
  askDriver(name, { command: abi.ETHTOOL_GLINKSETTINGS, record: probe, action: `read the ${what} of` });
  const words = -probe.readInt8(offsets.link_mode_masks_nwords);
  const record = Buffer.alloc(size + 3 * 4 * words);
  record.writeInt8(words, offsets.link_mode_masks_nwords);
  const edit = (): void => {
    const { megabits, duplex, port, crossover, negotiates, advertised } = medium;
    if (megabits !== undefined) record.writeUInt32LE(megabits, offsets.speed);
    if (duplex !== undefined) record[offsets.duplex] = duplex;
    if (port !== undefined) record[offsets.port] = port;
    if (negotiates !== undefined) record[offsets.autoneg] = Number(negotiates);
    // A driver that cannot switch reports 0.
    if (crossover !== undefined && record[offsets.eth_tp_mdix_ctrl] !== 0) record[offsets.eth_tp_mdix_ctrl] = crossover;
    const list = record.subarray(size + 4 * words, size + 8 * words);
    if (advertised.length > 0) list.fill(0);
    for (const bit of advertised) list[bit >> 3] = (list[bit >> 3] ?? 0) | (1 << (bit & 7));
  };
  change(name, { get: abi.ETHTOOL_GLINKSETTINGS, set: abi.ETHTOOL_SLINKSETTINGS, what, record, edit });
}
