// The keys of a .link file, and what each takes as a value: systemd.link(5).

import { specifierExpander } from "../../system/specifiers.ts";
import { parseBoolean } from "../../text/boolean.ts";
import { parseInteger } from "../../text/integer.ts";
import { InvalidLine } from "../../text/line-errors.ts";
import { parseBytes } from "../../text/size.ts";
import type { WordOptions } from "../../text/words.ts";
import { parseTimeSpan } from "../../time/span.ts";
import { isInterfaceName } from "../characters.ts";
import { isKernelProperty } from "../rules/values.ts";
import { parseAddress } from "./address.ts";
import { CONDITION_KEYS } from "./conditions.ts";

export interface Key {
  /** Returns the value or word as it is kept, or throws an InvalidLine that says why it cannot be. */
  read(text: string): string;
  /** How the value splits, if it is a list. */
  words?: WordOptions;
  /** A list that starts with "!" is kept with a "!" before each word. */
  isNegatable?: boolean;
  /** Each line adds to the list, where otherwise it replaces it. */
  accumulates?: boolean;
  /** An empty value is a mistake, where otherwise it resets the key. */
  needsValue?: boolean;
  /** The value stays out of messages. */
  isSecret?: boolean;
}

const UINT32_MAX = 2 ** 32 - 1;
const INT32_MAX = 2 ** 31 - 1;
const LONGEST_ALTERNATIVE_NAME = 127;
const CPU_LIMIT = 8192;

function expecting(what: string, isValid: (text: string) => boolean): Key {
  return {
    read(text) {
      if (!isValid(text)) throw new InvalidLine(`expected ${what}`);
      return text;
    },
  };
}

const listOf = (key: Key, words: WordOptions = { quotes: false }): Key => ({ ...key, words, accumulates: true });
const required = (key: Key): Key => ({ ...key, needsValue: true });
const each = (names: string, key: Key): [string, Key][] => names.split(/\s+/).map((name) => [name, key]);

function oneOf(choices: string): Key {
  const words = choices.split(" ");
  return expecting(`one of ${words.join(", ")}`, (text) => words.includes(text));
}

function integer(min: number, max: number): Key {
  return expecting(`a number from ${min} to ${max}`, (text) => parseInteger(text, { min, max }) !== undefined);
}

function size(example: string, max: number): Key {
  return required(expecting(`a size such as ${example}`, (text) => (parseBytes(text) ?? Infinity) <= max));
}

function timeSpan(shortest: number): Key {
  return expecting(`a time from ${shortest}us to 71min`, (text) => {
    const span = parseTimeSpan(text);
    return span !== undefined && span >= shortest && span <= UINT32_MAX;
  });
}

function interfaceName(longest: number): Key {
  const what = `a name of at most ${longest} ASCII characters, without blanks, '/', ':' or '%', and no number`;
  return expecting(what, (text) => isInterfaceName(text, longest));
}

const anything: Key = { read: (text) => text };
const boolean = expecting("yes or no", (text) => parseBoolean(text) !== undefined);
const address = expecting("an address such as 12:34:56:78:9a:bc", (text) => parseAddress(text) !== undefined);
const countOrMax = expecting(
  `'max' or a number from 1 to ${UINT32_MAX}`,
  (text) => text === "max" || parseInteger(text, { min: 1 }) !== undefined,
);
const assignment = expecting("NAME=VALUE in UTF-8", (text) => /^[A-Za-z_]\w*=/.test(text) && text.isWellFormed());
const propertyName = expecting("a property's name", (text) => /^[A-Za-z_]\w*$/.test(text));

function isCpuRange(text: string): boolean {
  const [first = "", last = first, extra] = text.split("-");
  const [low, high] = [first, last].map((number) => parseInteger(number, { max: CPU_LIMIT - 1 }));
  return low !== undefined && high !== undefined && low <= high && extra === undefined;
}

function expandSpecifiers(text: string): string {
  const foreign = text.replaceAll("%%", "").match(/%(?![aAbBHlmMoqTvVwW])[a-zA-Z\d]/)?.[0];
  if (foreign !== undefined) throw new InvalidLine(`${foreign} is no specifier of a .link file; write %% for %`);
  return specifierExpander({ root: undefined, forUser: false })(text);
}

function propertyList(word: Key): Key {
  const read = (written: string): string => {
    const text = word.read(expandSpecifiers(written));
    const name = text.replace(/=.*/s, "");
    if (isKernelProperty(name)) throw new InvalidLine(`${name} belongs to the kernel and udevd`);
    return text;
  };
  return listOf({ read }, { escapes: "c" });
}

const MATCH = new Map<string, Key>([
  ...each("MACAddress PermanentMACAddress", listOf(address)),
  ...each("Path Driver Type Kind", { ...listOf(anything, { escapes: "keep" }), isNegatable: true }),
  ["OriginalName", { ...listOf(interfaceName(15)), isNegatable: true }],
  ["Property", { ...listOf(assignment, { escapes: "c" }), isNegatable: true }],
  ...each(CONDITION_KEYS.join(" "), anything),
]);

const NAME_SOURCES = "database onboard slot path mac";
const LINK_MODE =
  /^(\d+base[\w-]+-(full|half|fec)|fec-(baser|llrs|none|rs)|(asym-)?pause|aui|autonegotiation|backplane|bnc|fibre|mii|tp)$/;

const LINK = new Map<string, Key>([
  ["Description", anything],
  ["Property", propertyList(assignment)],
  ...each("ImportProperty UnsetProperty", propertyList(propertyName)),
  ["Alias", expecting("at most 255 ASCII characters", (text) => /^[\0-\x7f]{1,255}$/.test(text))],
  ["MACAddressPolicy", oneOf("persistent random none")],
  ["MACAddress", address],
  ["NamePolicy", { ...listOf(oneOf(`kernel keep ${NAME_SOURCES}`)), accumulates: false }],
  ["Name", interfaceName(15)],
  ["AlternativeNamesPolicy", { ...listOf(oneOf(NAME_SOURCES)), accumulates: false }],
  ["AlternativeName", listOf(interfaceName(LONGEST_ALTERNATIVE_NAME))],
  ...each("TransmitQueues ReceiveQueues", integer(1, 4096)),
  ["TransmitQueueLength", integer(0, UINT32_MAX - 1)],
  ["MTUBytes", size("1500 or 9K", UINT32_MAX)],
  ["BitsPerSecond", size("100M or 2.5G", Number.MAX_VALUE)],
  ["Duplex", required(oneOf("half full"))],
  ["WakeOnLan", listOf(oneOf("off phy unicast multicast broadcast arp magic secureon"))],
  [
    "WakeOnLanPassword",
    {
      ...expecting("an absolute path or six bytes", (text) => text[0] === "/" || parseAddress(text)?.length === 12),
      isSecret: true,
    },
  ],
  ["Port", required(oneOf("tp aui bnc mii fibre"))],
  ["Advertise", listOf(expecting("a mode such as 1000baset-full", (text) => LINK_MODE.test(text)))],
  ...each(
    `AutoNegotiation ReceiveChecksumOffload TransmitChecksumOffload TCPSegmentationOffload TCP6SegmentationOffload
    GenericSegmentationOffload GenericReceiveOffload GenericReceiveOffloadHardware LargeReceiveOffload
    ReceiveVLANCTAGHardwareAcceleration TransmitVLANCTAGHardwareAcceleration ReceiveVLANCTAGFilter
    TransmitVLANSTAGHardwareAcceleration NTupleFilter RxFlowControl TxFlowControl AutoNegotiationFlowControl
    UseAdaptiveRxCoalesce UseAdaptiveTxCoalesce`,
    boolean,
  ),
  [
    "ReceivePacketSteeringCPUMask",
    listOf(
      expecting("'all', 'disable' or CPUs such as 2-6", (text) => /^(all|disable)$/.test(text) || isCpuRange(text)),
      { separators: " \t," },
    ),
  ],
  ...each("RxChannels TxChannels OtherChannels CombinedChannels", countOrMax),
  ...each("RxBufferSize RxMiniBufferSize RxJumboBufferSize TxBufferSize", countOrMax),
  ["GenericSegmentOffloadMaxBytes", size("64K", Number.MAX_VALUE)],
  ["GenericSegmentOffloadMaxSegments", required(integer(0, UINT32_MAX))],
  ...["Rx", "Tx"].flatMap((way) =>
    ["", "Irq", "Low", "High"].flatMap((when) => [
      ...each(`${way}Coalesce${when}Sec`, timeSpan(0)),
      ...each(`${way}MaxCoalesced${when}Frames`, integer(0, UINT32_MAX)),
    ]),
  ),
  ...each("CoalescePacketRateLow CoalescePacketRateHigh", integer(0, UINT32_MAX)),
  ...each("CoalescePacketRateSampleIntervalSec StatisticsBlockCoalesceSec", timeSpan(1)),
  ["MDI", oneOf("straight mdi crossover mdi-x mdix auto")],
  ["SR-IOVVirtualFunctions", integer(0, INT32_MAX)],
]);

const SR_IOV = new Map<string, Key>([
  ["VirtualFunction", integer(0, INT32_MAX - 1)],
  ["VLANId", integer(1, 4095)],
  ["QualityOfService", integer(0, UINT32_MAX)],
  ["VLANProtocol", oneOf("802.1Q 802.1ad")],
  ...each("MACSpoofCheck QueryReceiveSideScaling Trust", boolean),
  ["LinkState", expecting("yes, no or auto", (text) => text === "auto" || parseBoolean(text) !== undefined)],
  ["MACAddress", address],
]);

export const SECTIONS: ReadonlyMap<string, ReadonlyMap<string, Key>> = new Map([
  ["Match", MATCH],
  ["Link", LINK],
  ["SR-IOV", SR_IOV],
]);
