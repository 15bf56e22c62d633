// Our daemon and 257's get the same events on made-up machines, and must leave and announce the same.

import { expect, test } from "bun:test";
import { Random } from "../../testdata/rig/random.ts";
import { besideDaemon, SPARE_MAJOR } from "../../testdata/udev/daemon.ts";
import { normalize } from "../../testdata/udev/machine.ts";
import { workingRule } from "../../testdata/udev/rules.ts";
import { TOY_PRELUDE, toyMachine } from "../../testdata/udev/toys.ts";

function expectSame(files, script, options = {}) {
  const [ours, real] = ["ours", "real"].map((side) => {
    const { stdout, stderr } = besideDaemon(toyMachine(files), `${TOY_PRELUDE}\n${script}`, { ...options, side });
    return normalize(stdout + stderr);
  });
  expect(ours, JSON.stringify(files, null, 1).replaceAll("\\n", "\n")).toBe(real);
  expect(ours).not.toContain("never:");
  return ours;
}

test("database, nodes, static nodes, watches, and what programs and listeners get", () => {
  const rules = `SUBSYSTEM!="toy", GOTO="end"
    ENV{DEVTYPE}=="a", SYMLINK+="x/y/z toys/$attr{vendor}", OPTIONS+="link_priority=3", OPTIONS+="watch", GROUP="disk"
    ENV{DEVTYPE}=="a", ACTION=="add", TAG+="once", ENV{KEPT}="k", ENV{.HIDDEN}="h"
    ENV{DEVTYPE}=="a", ACTION=="change", IMPORT{db}="KEPT", TAG+="later"
    ENV{DEVTYPE}=="b", OWNER="daemon", MODE="0604", OPTIONS+="db_persist", IMPORT{program}="/bin/sh -c 'echo A=$$MINOR; echo B=1 >&2'"
    ENV{DEVTYPE}=="c", PROGRAM="/bin/sh -c 'grep -h ID_ /run/udev/data/c%M:%m; echo one two'", ENV{WORDS}="%c"
    ENV{DEVTYPE}=="a", RUN+="/bin/sh -c '(env | grep -v PWD; cat /run/udev/data/c%M:%m; umask) >>/run/ran'"
    RUN+="/bin/false", RUN+="missing"
    LABEL="end"
    KERNEL=="none", OPTIONS+="static_node=static/x.y", TAG+="uaccess", GROUP="disk"
    KERNEL=="none", OPTIONS+="static_node=toy3", OPTIONS+="static_node=absent", MODE="0666"\n`;
  const output = expectSame(
    { "a.rules": rules },
    String.raw`mkdir /dev/static; mknod -m 600 /dev/static/x.y c ${SPARE_MAJOR} 9
    start -c 1; listen; listen -t later; listen -s toy/b
    for action in add change remove; do
      for device in $hub $toy0 $toy1 $toy2 $toy3; do send $action $device; done; state
      sed -E 's/^(SEQNUM=|USEC_INITIALIZED=|I:)[0-9]+$/\1/' ran | sort; rm ran
    done
    await '[ $(grep -c ^UDEV.*toy3 heard) = 3 ] && grep -q remove heard-t && grep -q remove heard-s'
    heard; heard -t later; heard -s toy/b; stop; ls /run/udev/queue`,
  );
  expect(output).toContain("/dev/x/y/z l 777 0:0 ../../toy0");
  expect(output).toContain("E:WORDS=E:ID_PROCESSING=1 one two");
  expect(output).toContain("data/c61:1 1644");
});

test("a link goes to the highest priority, then to the latest event, and is handed over", () => {
  const random = new Random();
  const steps = Array.from({ length: 40 }, () => {
    const links = ["one", "deep/er/two", "back\\\\slash"].filter(() => random.chance(0.7)).join(",");
    // Among equals that did not just have an event the choice is open, so no two devices are equal at 0 or 20.
    const minor = random.pick([0, 1, 2, 3]);
    const level = random.pick([-20, 0, 20].map((base) => base + minor));
    return `send ${random.pick(["add", "change", "change", "remove"])} $toy${minor} LINKS=${links} LEVEL=${level}; state`;
  });
  const levels = [-20, 0, 20].flatMap((base) => [0, 1, 2, 3].map((minor) => base + minor));
  const rules = [
    ...levels.map((level) => `ENV{LEVEL}=="${level}", OPTIONS+="link_priority=${level}"`),
    ...["one", "deep/er/two"].map((link) => `ENV{LINKS}=="*${link}*", SYMLINK+="${link}"`),
    'ENV{LINKS}=="*slash*", SYMLINK+="back\\x20slash"\nENV{EQUAL}=="1", SYMLINK+="equal"\n',
  ];
  const equals = [1, 0, 2, 0].map((minor) => `send change $toy${minor} EQUAL=1; readlink /dev/equal`);
  const output = expectSame(
    { "a.rules": rules.join("\n") },
    ["start", ...steps, ...equals].join("\n").replaceAll("; state", "; state | grep -v ' d 755'"),
  );
  expect(output).toEndWith("toy1\ntoy0\ntoy2\ntoy0\n");
});

test("generated rules have the same effects", () => {
  const random = new Random();
  const files = { "etc/imported": "I1=a\nI2='b c'\n" };
  const steps = Array.from({ length: 30 }, (_, index) => {
    // In 257, whether TAG== fits the tag of an earlier event depends on whether the worker is a new one.
    const rules = Array.from({ length: 8 }, () => workingRule(random).replace(/TAGS?[=!]=/g, "KERNEL!=")).join("\n");
    const action = random.pick(["add", "add", "change", "change", "remove"]);
    // 257 leaves a link dangling that a rule takes off the list while its device goes.
    const fair = action === "remove" ? rules.replace(/SYMLINK[:-]?="/g, 'SYMLINK+="') : rules;
    files[`${index}.rules`] = `ENV{CASE}!="${index}", GOTO="end"\nTAG+="kept"\n${fair}\nLABEL="end"\n`;
    return `echo case ${index} ${action}; send ${action} $toy0 CASE=${index}; state | grep -v ' d 755'`;
  });
  expect(expectSame(files, ["start", ...steps].join("\n"))).toContain("data/c61:0:G:kept");
});

test("interfaces get their names and the settings of their .link files", () => {
  const files = {
    "a.rules": `SUBSYSTEM=="net", IMPORT{builtin}="net_driver", IMPORT{builtin}="net_setup_link", NAME="$env{ID_NET_NAME}"
      KERNEL=="clash", NAME="lo"
      KERNEL=="v0", ACTION=="add", SYSCTL{net.ipv4.conf.v0.forwarding}="1", RUN+="/bin/sh -c 'echo %k $name %p $$INTERFACE $$INTERFACE_OLD $$ID_RENAMING >/run/ran'"\n`,
    "etc/systemd/network/10-a.link": `[Match]\nOriginalName=v0\n[Link]\nName=left\nAlternativeName=port-one left v0\nAlias=the left one
      MACAddressPolicy=persistent\nMTUBytes=9K\nTransmitQueueLength=77\nGenericSegmentOffloadMaxBytes=32K\nGenericSegmentOffloadMaxSegments=100
      RxChannels=2\nTxChannels=max\nTransmitChecksumOffload=no\nGenericReceiveOffload=yes\nReceiveVLANCTAGHardwareAcceleration=no
      WakeOnLan=magic\nRxBufferSize=max\nProperty=MINE=1\n`,
    "etc/systemd/network/11-b.link": `[Match]\nOriginalName=v1 clash other\n[Link]\nMACAddress=02:00:00:00:00:09
      TCPSegmentationOffload=no\nTCP6SegmentationOffload=no\nGenericSegmentationOffload=no\nReceiveChecksumOffload=no\n`,
    "etc/systemd/network/12-c.link":
      "[Match]\nOriginalName=tap0\n[Link]\nBitsPerSecond=2.5G\nDuplex=half\nPort=fibre\nRxMaxCoalescedFrames=7\nMACAddress=02:00:00:00:00:01\n",
    "etc/systemd/network/13-d.link":
      "[Match]\nOriginalName=tap1\n[Link]\nAdvertise=100baset-full 1000baset-full pause\nMDI=auto\nMACAddress=02:00:00:00:00:02\n",
  };
  const output = expectSame(
    files,
    `start -c 1; listen -s net
    # The kernel announces a name before ethtool can find it, so either daemon would race with the command.
    whole() { kill -STOP $daemon; "$@"; kill -CONT $daemon; udevadm settle; }
    whole ip link add v0 numtxqueues 4 numrxqueues 4 type veth peer name v1
    whole ip link add clash type veth peer name other
    for name in tap0 tap1; do mkdir -p /dev/net; [ -e /dev/net/tun ] || mknod /dev/net/tun c 10 200; whole ip tuntap add $name mode tap; done
    ip -d link; for name in left v1 tap0 tap1; do for option in '' -k -l -c; do ethtool $option $name 2>&1; done; done
    cat ran /proc/sys/net/ipv4/conf/left/forwarding; state
    whole ip link set v1 name mine; ip link del left; udevadm settle; state
    await '[ $(grep -c "^UDEV.* remove" heard-*) = 2 ]'; heard -s net | sort`,
    { hasRealInterfaces: true },
  );
  for (const text of [
    "altname port-one",
    "mtu 9216",
    "Speed: 2500Mb/s",
    "UDEV_WORKER_ERRNO_NAME=EEXIST",
    "left v0 1",
  ]) {
    expect(output).toContain(text);
  }
});

test("uaccess follows the active user of the device's seat", () => {
  const output = expectSame(
    { "a.rules": 'KERNEL=="toy1", ENV{ID_SEAT}="seat1"\nSUBSYSTEM=="toy", RUN{builtin}+="uaccess"\n' },
    `show() { send change $toy0 $toy1; getfacl -pn /dev/toy[01]; }
    start; show; mkdir -p systemd/seats; show
    echo ACTIVE_UID=1000 >systemd/seats/seat0; echo 'ACTIVE_UID=1001' >systemd/seats/seat1; show
    setfacl -m g:6:r /dev/toy0; echo ACTIVE_UID=1002 >systemd/seats/seat0; echo IS_SEAT0=0 >systemd/seats/seat1; show
    echo ACTIVE_UID=0 >systemd/seats/seat0; show`,
  );
  expect(output).toContain("user:1002:rw-\ngroup::---\ngroup:6:r--");
});

test("the requests of udevadm control", () => {
  const output = expectSame(
    { "a.rules": 'ENV{GLOBAL}=="1", ENV{SEEN}="$env{GLOBAL}."\n' },
    `start; udevadm control -p GLOBAL=1 -m 3 -l err; send add $toy0; await '[ -e udev/data/c61:0 ]'
    udevadm control -p GLOBAL=; send add $toy1; state
    udevadm control --stop-exec-queue; announce add $toy2; udevadm settle -t 0; echo $?; ls udev/data udev/queue
    udevadm control --start-exec-queue; udevadm wait -t 20 --settle /dev/toy2; echo $?; ls udev/data
    echo 'TAG+="new"' >udev/rules.d/b.rules; udevadm control --reload; await 'send add $toy3; [ -e udev/tags/new ]'; ls udev/tags/new
    stop; echo $?; udevadm control --ping 2>/dev/null; echo $?`,
  );
  expect(output).toContain("data/c61:0:E:SEEN=1.");
});
