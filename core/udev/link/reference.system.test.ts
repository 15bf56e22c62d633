// .link files, sound and mistaken, give what they give under systemd 257, and the same lines are found at fault.

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { Random } from "../../../testdata/rig/random.ts";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";
import { FakeMachine } from "../../../testdata/udev/machine.ts";

const MATCHES = String.raw`OriginalName="br7"|OriginalName=br\\7|OriginalName=a/b|OriginalName=far-too-long-for-a-name br7
OriginalName=! br7|OriginalName=x !y|OriginalName=x !br7 br7|OriginalName=!!br7|OriginalName=0x1|OriginalName=b*|OriginalName=
Kind=!y|Kind=!!y|Kind=!|Kind="bridge"|Kind=bridge "x|Kind="bridge|Kind=""|Kind=bri\\dge|Kind=bri\dge|Type='br'idge|Driver=bridge
Path="a b"|Path=a b|MACAddress="02:00:00:00:00:07"|MACAddress=zz|MACAddress=02:00:00:00:00|MACAddress=02:00:00:00:00:0\7
MACAddress=02:00-00:00:00:07|MACAddress=2:0:0:0:0:7|MACAddress=200.0.7|MACAddress=!02:00:00:00:00:07|MACAddress=1.2.3.4
MACAddress=1.2.3.400|MACAddress=01.2.3.4|MACAddress=1:2:3:4|MACAddress=1.2|MACAddress=::1.2.3.4|MACAddress=1:::2|MACAddress=:1::2
MACAddress=1:2:3:4:5:6:7::8|MACAddress=x 02-00-00-00-00-07|PermanentMACAddress=x|Property=SAVED|Property=SAVED=1 "x
Property=SAVED=\q|Property=A-B=1|Property=!A=1 SAVED=1|Property=!A=1 B=1|Property=SAVED=1 !A=1|Property=SAVED=\t|Property=SAVED=\xff
Property="ID_PATH=a b"|Property=ACTION=add|Host=! x|Architecture="native"|Architecture=!foo|Name=br7|X-Own=1|=1|text
Kind=bridge<NUL>x|Kind=x<NUL>Kind=bridge|[X-Own]<LF>A=1<LF>[Match]|[Lnik]<LF>A=1<LF>[Match]`;

const KERNEL = "ACTION DEVLINKS DEVNAME DEVPATH DEVTYPE DRIVER IFINDEX MAJOR MINOR SEQNUM SUBSYSTEM TAGS INTERFACE";
const LINKS = String.raw`Nmae=a|Name="a"|Name=b/|Name=|Name=+1|Name=-1|Name=0|Name=far-too-long-for-a-name|Name=a b|Name=a<NUL>b
NamePolicy=foo path|NamePolicy="path"|NamePolicy=path<LF>NamePolicy=foo|NamePolicy=mac,path|AlternativeName="a" b/ c\d
AlternativeNamesPolicy=kernel path|MACAddress=x|MACAddress=|MACAddressPolicy=foo|MTUBytes=big|MTUBytes=5G|MTUBytes=9K|MTUBytes=
Property=A=1 B "C=2|Property=A=1 B=\q C=3|Property=A=1 B=2 A=3 C=|Property=A=%z B=%h C=%% D=%u E=%T F=%|Property=1A=1 A.B=1 C=\xff
UnsetProperty=B A B SAVED a=b|ImportProperty=SAVED NOPE SAVED|Property=${KERNEL.replace(/\w+/g, "$&=1")}|UnsetProperty=${KERNEL}
ImportProperty=${KERNEL}|Alias=${"é"}|TransmitQueues=0|ReceiveQueues=4096|TransmitQueueLength=4294967295|BitsPerSecond=1.5M
BitsPerSecond=x|Duplex=|Duplex=half|AutoNegotiation=|AutoNegotiation=maybe|WakeOnLan=magic x|WakeOnLan=off|WakeOnLanPassword=x|Port=x
Advertise=x tp|Advertise=10000baser-fec 10baset1s-p2mp-half|RxChannels=0|TxBufferSize=max|GenericSegmentOffloadMaxBytes=64K
RxCoalesceSec=2h|TxCoalesceIrqSec=5us|RxMaxCoalescedLowFrames=x|StatisticsBlockCoalesceSec=0|MDI=x|SR-IOVVirtualFunctions=2147483648
ReceivePacketSteeringCPUMask=1-0|ReceivePacketSteeringCPUMask=0,1 2-3|[SR-IOV]<LF>VirtualFunction=0<LF>VLANId=4096<LF>Trust=1<LF>[Link]`;

const [matches, links] = [MATCHES, LINKS].map((text) => text.split(/[|\n]/));
const random = new Random();
const some = (lines) => Array.from({ length: random.between(1, 3) }, () => random.pick(lines)).join("\n");
const file = (match, link) =>
  `[Match]\n${match}\n[Link]\nName=hit\n${link}\n`.replaceAll("<LF>", "\n").replaceAll("<NUL>", "\0");
const FILES = [
  ...matches.map((line) => file(`${line}\nType=bridge`, "")),
  ...links.map((line) => file("Type=bridge", line)),
  ...Array.from({ length: 40 }, () => file(some(matches), some(links))),
];

test("the builtin's result, and the lines at fault, are those of systemd", () => {
  const [machine, out] = [new FakeMachine(), scratchDirectory()];
  for (const [index, text] of FILES.entries()) machine.write(`run/cases/${index}`, text);
  const { status, stderr } = machine.shell(String.raw`set -e
    mount -t sysfs sysfs /sys; mkdir -p /run/udev/data /run/systemd/network
    ip link add name br7 address 02:00:00:00:00:07 type bridge
    printf 'I:5\nE:SAVED=1\nE:ID_PATH=a b\nE:ID_NET_NAME_PATH=enp1\nV:1\n' >/run/udev/data/n$(cat /sys/class/net/br7/ifindex)
    for index in $(ls /run/cases); do
      cp /run/cases/$index /run/systemd/network/a.link
      for side in ours real; do
        $side test-builtin net_setup_link /sys/class/net/br7 >${out}/$side$index 2>${out}/$side$index.log
      done
    done`);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  const outcomes = (side) =>
    FILES.map((text, index) => {
      const lines = [...new Set(readFileSync(`${out}/${side}${index}.log`, "utf8").match(/a\.link:\d+/g))];
      // systemd counts a NUL as a line, and so names lines that no editor shows.
      const faults = text.includes("\0") ? lines.length > 0 : lines;
      return { text, stdout: readFileSync(`${out}/${side}${index}`, "utf8"), faults };
    });
  expect(outcomes("ours")).toEqual(outcomes("real"));
});
