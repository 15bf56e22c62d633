// The settings of a .link file that go to the interface's driver.

import { Failure } from "../../../native/failure.ts";
import * as abi from "../../../native/libc/interfaces/abi.ts";
import * as ethtool from "../../../native/libc/interfaces/ethtool.ts";
import { LINK_MODES } from "../../../native/libc/interfaces/link-modes.ts";
import { baseName } from "../../fs/path.ts";
import { readKeyFile } from "../../luks/key-file.ts";
import { readCredential } from "../../system/credentials.ts";
import { parseBoolean } from "../../text/boolean.ts";
import { parseInteger } from "../../text/integer.ts";
import { parseTimeSpan, SECOND } from "../../time/span.ts";
import { parseAddress } from "./address.ts";
import { type LinkFile, lastValue, valuesOf } from "./files.ts";

/** Each is tried by itself, so that what one driver lacks costs no other setting. */
export type Adjustment = () => void;

const FEATURES: readonly [key: string, kernelName: RegExp][] = [
  ["ReceiveChecksumOffload", /^rx-checksum$/],
  ["TransmitChecksumOffload", /^tx-checksum-/],
  ["TCPSegmentationOffload", /^tx-tcp-segmentation$/],
  ["TCP6SegmentationOffload", /^tx-tcp6-segmentation$/],
  ["GenericSegmentationOffload", /^tx-generic-segmentation$/],
  ["GenericReceiveOffload", /^rx-gro$/],
  ["GenericReceiveOffloadHardware", /^rx-gro-hw$/],
  ["LargeReceiveOffload", /^rx-lro$/],
  ["ReceiveVLANCTAGHardwareAcceleration", /^rx-vlan-hw-parse$/],
  ["TransmitVLANCTAGHardwareAcceleration", /^tx-vlan-hw-insert$/],
  ["ReceiveVLANCTAGFilter", /^rx-vlan-filter$/],
  ["TransmitVLANSTAGHardwareAcceleration", /^tx-vlan-stag-hw-insert$/],
  ["NTupleFilter", /^rx-ntuple-filter$/],
];

const WAKE_MODES: Readonly<Record<string, number>> = {
  phy: abi.WAKE_PHY,
  unicast: abi.WAKE_UCAST,
  multicast: abi.WAKE_MCAST,
  broadcast: abi.WAKE_BCAST,
  arp: abi.WAKE_ARP,
  magic: abi.WAKE_MAGIC,
  secureon: abi.WAKE_MAGICSECURE,
};

/** The words of Duplex=, Port= and MDI=. */
const MEDIUM_WORDS: Readonly<Record<string, number>> = {
  ...{ half: abi.DUPLEX_HALF, full: abi.DUPLEX_FULL },
  ...{ tp: abi.PORT_TP, aui: abi.PORT_AUI, bnc: abi.PORT_BNC, mii: abi.PORT_MII, fibre: abi.PORT_FIBRE },
  ...{ straight: abi.ETH_TP_MDI, mdi: abi.ETH_TP_MDI, auto: abi.ETH_TP_MDI_AUTO },
  ...{ crossover: abi.ETH_TP_MDI_X, "mdi-x": abi.ETH_TP_MDI_X, mdix: abi.ETH_TP_MDI_X },
};

type Row = [key: string, field: string, read: (text: string) => number | undefined, limit?: string];

const count = (text: string): number | undefined => (text === "max" ? Infinity : parseInteger(text));
const flag = (text: string): number => Number(parseBoolean(text));
const seconds = (text: string): number => Math.ceil((parseTimeSpan(text) ?? 0) / SECOND);

function coalescingRows(way: string): Row[] {
  const prefix = way.toLowerCase();
  const rows = ["", "Irq", "Low", "High"].flatMap((when): Row[] => {
    const suffix = when && `_${when.toLowerCase()}`;
    return [
      [`${way}Coalesce${when}Sec`, `${prefix}_coalesce_usecs${suffix}`, parseTimeSpan],
      [`${way}MaxCoalesced${when}Frames`, `${prefix}_max_coalesced_frames${suffix}`, count],
    ];
  });
  return [...rows, [`UseAdaptive${way}Coalesce`, `use_adaptive_${prefix}_coalesce`, flag]];
}

const PARAMETERS: Readonly<Record<ethtool.ParameterGroup, readonly Row[]>> = {
  channels: [
    ["RxChannels", "rx_count", count, "max_rx"],
    ["TxChannels", "tx_count", count, "max_tx"],
    ["OtherChannels", "other_count", count, "max_other"],
    ["CombinedChannels", "combined_count", count, "max_combined"],
  ],
  "buffer sizes": [
    ["RxBufferSize", "rx_pending", count, "rx_max_pending"],
    ["RxMiniBufferSize", "rx_mini_pending", count, "rx_mini_max_pending"],
    ["RxJumboBufferSize", "rx_jumbo_pending", count, "rx_jumbo_max_pending"],
    ["TxBufferSize", "tx_pending", count, "tx_max_pending"],
  ],
  "flow control": [
    ["RxFlowControl", "rx_pause", flag],
    ["TxFlowControl", "tx_pause", flag],
    ["AutoNegotiationFlowControl", "autoneg", flag],
  ],
  coalescing: [
    ...["Rx", "Tx"].flatMap(coalescingRows),
    ["CoalescePacketRateLow", "pkt_rate_low", count],
    ["CoalescePacketRateHigh", "pkt_rate_high", count],
    ["CoalescePacketRateSampleIntervalSec", "rate_sample_interval", seconds],
    ["StatisticsBlockCoalesceSec", "stats_block_coalesce_usecs", parseTimeSpan],
  ],
};

function parameterChanges(file: LinkFile, name: string): Adjustment[] {
  return Object.entries(PARAMETERS).flatMap(([group, rows]) => {
    const parameters = rows.flatMap(([key, field, read, limit]) => {
      const text = lastValue(file, key);
      return text === undefined ? [] : { field, value: read(text) ?? 0, limit };
    });
    return parameters.length === 0
      ? []
      : () => ethtool.setParameters(name, group as ethtool.ParameterGroup, parameters);
  });
}

function featureChanges(file: LinkFile, name: string): Adjustment[] {
  const given = FEATURES.filter(([key]) => lastValue(file, key) !== undefined);
  const choose = (feature: string): boolean | undefined => {
    const key = given.find(([, pattern]) => pattern.test(feature))?.[0];
    return key === undefined ? undefined : parseBoolean(lastValue(file, key) ?? "");
  };
  return given.length === 0 ? [] : [() => ethtool.setFeatures(name, choose)];
}

function modeBit(word: string): number {
  const wanted = word === "autonegotiation" ? "autoneg" : word.replaceAll("-", "_");
  const bit = LINK_MODES.findIndex((mode) => mode.toLowerCase() === wanted);
  if (bit < 0) throw new Failure(`Cannot advertise ${word}: there is no such mode`);
  return bit;
}

/** Here the units are powers of 1000. */
function megabitsOf(text: string): number {
  const terms = Array.from(text.matchAll(/([\d.]+)\s*([KMGTPE]?)/g), ([, amount, unit]) => {
    return Number(amount) * 1000 ** (unit ? "KMGTPE".indexOf(unit) + 1 : 0);
  });
  return Math.min(Math.floor(terms.reduce((sum, term) => sum + term, 0) / 1e6), 2 ** 31 - 1);
}

function mediumChanges(file: LinkFile, name: string): Adjustment[] {
  const keys = ["BitsPerSecond", "Duplex", "Port", "MDI", "AutoNegotiation", "Advertise"];
  if (keys.every((key) => lastValue(file, key) === undefined)) return [];
  const apply = (): void => {
    const word = (key: string): number | undefined => MEDIUM_WORDS[lastValue(file, key) ?? ""];
    const advertised = valuesOf(file, "Link", "Advertise").map(modeBit);
    const megabits = megabitsOf(lastValue(file, "BitsPerSecond") ?? "") || undefined;
    const fixed = { megabits, duplex: word("Duplex"), port: word("Port") };
    // A fixed speed, duplex or port switches negotiation off, unless that is asked for: then they don't count.
    const isFixed = Object.values(fixed).some((value) => value !== undefined);
    const asked = advertised.length > 0 || parseBoolean(lastValue(file, "AutoNegotiation") ?? "");
    const negotiates = asked ?? (isFixed ? false : undefined);
    const unset = { megabits: undefined, duplex: undefined, port: undefined };
    ethtool.setMedium(name, { ...(negotiates ? unset : fixed), crossover: word("MDI"), negotiates, advertised });
  };
  return [apply];
}

function wakePassword(file: LinkFile, modes: number): Buffer | undefined {
  const given = lastValue(file, "WakeOnLanPassword");
  if (given === undefined && !(modes & abi.WAKE_MAGICSECURE)) return undefined;
  const credential = () => readCredential(`${baseName(file.path)}.wol.password`) ?? readCredential("wol.password");
  const stored = given === undefined ? credential() : given.startsWith("/") ? readKeyFile(given) : Buffer.from(given);
  if (stored === undefined) return undefined;
  const digits = parseAddress(stored.toString("latin1").trim());
  stored.fill(0);
  if (digits?.length !== 12)
    throw new Failure(`Cannot use the Wake-on-LAN password of ${file.path}: expected six bytes`);
  return Buffer.from(digits, "hex");
}

function wakeChanges(file: LinkFile, name: string): Adjustment[] {
  const words = valuesOf(file, "Link", "WakeOnLan");
  if (words.length === 0 && lastValue(file, "WakeOnLanPassword") === undefined) return [];
  const apply = (): void => {
    const modes = words.reduce((bits, word) => (word === "off" ? 0 : bits | (WAKE_MODES[word] ?? 0)), 0);
    const password = wakePassword(file, modes);
    const lacking = ethtool.setWakeOnLan(name, { modes: words.length === 0 ? undefined : modes, password });
    password?.fill(0);
    const names = Object.keys(WAKE_MODES).filter((word) => lacking & (WAKE_MODES[word] ?? 0));
    if (names.length > 0) throw new Failure(`Cannot wake ${name} on ${names.join(", ")}: the hardware lacks that`);
  };
  return [apply];
}

export function hardwareAdjustments(file: LinkFile, name: string): Adjustment[] {
  return [mediumChanges, wakeChanges, featureChanges, parameterChanges].flatMap((changes) => changes(file, name));
}
