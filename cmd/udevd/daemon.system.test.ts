// How our daemon orders events, and bears what hangs, dies or overflows.

import { expect, test } from "bun:test";
import { besideDaemon, SPARE_MAJOR } from "../../testdata/udev/daemon.ts";
import { TOY_PRELUDE, toyMachine } from "../../testdata/udev/toys.ts";

/** A program that notes its start, and then waits until the file go-KERNEL exists. */
const GATE = `/bin/sh -c 'echo %k >>/run/started; until [ -e /run/go-%k ]; do sleep 0.02; done'`;

/** An ext4 image in place of a node can be locked, watched and probed like one. */
const DISK = `disk=/sys/devices/platform/hub/block/toyd
  truncate -s 2M /dev/toyd; mkfs.ext4 -q -O ^has_journal -L first /dev/toyd`;

function output(files, script, disks = ["toyd"]) {
  const machine = toyMachine(files);
  for (const [MINOR, DEVNAME] of disks.entries()) {
    const uevent = { MAJOR: SPARE_MAJOR, MINOR, DEVNAME, DEVTYPE: "disk" };
    machine.add(`platform/hub/block/${DEVNAME}`, { class: "block", uevent });
  }
  const { stdout, stderr } = besideDaemon(machine, `${TOY_PRELUDE}\n${script}\ngrep 'Internal error' log`);
  expect(stdout + stderr).not.toMatch(/never:|Internal error/);
  return stdout;
}

test("an event waits for its parents, its children and its own earlier ones, and for nothing else", () => {
  const started = output(
    { "a.rules": `RUN+="${GATE}"\n` },
    `start; started() { await "[ \\$(cat started 2>/dev/null | wc -l) -ge $1 ]"; udevadm control --ping; echo $(sort started); }
    announce add $toy0 $toy1 $toy0 $hub $toy2; started 2
    touch go-toy1; announce add /sys/module/other SUBSYSTEM=module; started 3
    touch go-toy0; started 5; touch go-hub; started 6`,
  );
  expect(started).toBe("toy0 toy1\nother toy0 toy1\nhub other toy0 toy0 toy1\nhub other toy0 toy0 toy1 toy2\n");
});

test("children_max comes from udev.conf, an option, the kernel and udevadm, in rising order", () => {
  const counts = output(
    {
      "a.rules": `RUN+="${GATE}"\n`,
      "etc/udev/udev.conf": 'udev_log="err"\nchildren_max=4\n',
      "run/udev/udev.conf.d/a.conf": "children_max=1\n",
    },
    `count() { await "[ \\$(wc -l <started) -ge $1 ]"; udevadm control --ping; wc -l <started; }
    round() { : >started; start $2; announce add $toy0 $toy1 $toy2 $toy3; count $1; }
    over() { touch go-toy{0,1,2,3}; udevadm settle; stop; rm go-*; }
    round 1; over; round 2 -c2; over
    SYSTEMD_PROC_CMDLINE=udev.children_max=3 round 3 -c2; udevadm control -m 4; count 4; over`,
  );
  expect(counts).toBe("1\n2\n3\n4\n");
});

test("bad settings and rules are named, and cost only themselves", () => {
  const text = output(
    {
      "a.rules": 'junk\nTAG+="t", SYMLINK+="toy1", RUN+="missing"\n',
      "etc/udev/udev.conf": "\ufeffchildren_max=many\r\nspeed=1\r\n",
    },
    "SYSTEMD_PROC_CMDLINE=udev.exec_delay=x start; send add $toy0; cat log; ls udev/tags/t; send remove $toy0; stat -c %F /dev/toy1",
  );
  expect(text.split("\n")).toEqual([
    "/etc/udev/udev.conf:1: children_max=many is ignored: expected a number",
    "/etc/udev/udev.conf:2: speed is no setting of udevd, and is ignored",
    "The kernel command line: exec_delay=x is ignored: expected a time such as 30s",
    expect.stringContaining("a.rules:1: error: "),
    "toy0: Cannot make /dev/toy1 a link to /dev/toy0: another file is there",
    "toy0: Cannot run /usr/lib/udev/missing: No such file or directory",
    "c61:0",
    "character special file",
    "",
  ]);
});

test("at the timeout a program is killed with all that it has started, and the event goes on", () => {
  const text = output(
    {
      "a.rules": `PROGRAM="/bin/sh -c 'sleep 900 & sleep 901'", TAG+="never"\nTAG+="after", RUN+="/bin/touch /run/late"\n`,
    },
    `start -t 1 -s TERM; send add $toy0; ls udev/tags late; await '! pgrep -f "sleep 90[01]"' >/dev/null; cat log`,
  );
  expect(text).toMatch(/^udev\/tags:\nafter\n/);
  expect(text).toMatch(/toy0: \S+a.rules:1: '\/bin\/sh .* is killed: the event has had its 1s\n/);
  expect(text).toContain("'/bin/touch /run/late' is not run");
});

test("a program's children and its endless output hold nothing up", () => {
  const text = output(
    { "a.rules": `IMPORT{program}="/bin/sh -c 'sleep 900 & echo A=1; yes B=2 | head -c 3000000'"\n` },
    "start; send add $toy0; grep ^E udev/data/c*",
  );
  expect(text).toBe("E:A=1\nE:B=2\n");
});

// To open a FIFO for writing waits for a reader, as a write to an attribute waits for a driver.
const HANGING = { "a.rules": 'KERNEL=="toy[012]", ATTR{stuck}="1"\nATTRS{vendor}=="Toy Co", TAG+="done"\n' };
const MAKE_STUCK = "for toy in $toy0 $toy1 $toy2; do mkfifo $MACHINE$toy/stuck; done";

test("workers that hang in a driver delay no other event, and one that dies costs only its own", () => {
  const text = output(
    HANGING,
    `${MAKE_STUCK}; start; listen; announce add $toy0 $toy1 $toy2 $toy3; await '[ -e udev/tags/done/c61:3 ]'; ls udev/tags/done
    cat $toy0/stuck $toy1/stuck; echo; await '[ -e udev/tags/done/c61:0 -a -e udev/tags/done/c61:1 ]'
    kill -SEGV $(pgrep -P $daemon); udevadm settle; ls udev/tags/done; await 'grep -q WORKER heard'; grep WORKER_FAILED heard
    send add $hub; ls udev/tags/done | wc -l`,
  );
  expect(text).toBe("c61:3\n11\nc61:0\nc61:1\nc61:3\nUDEV_WORKER_FAILED=1\n4\n");
});

test("the jobs in line behind one that hangs go to other workers, and leave no disk open", () => {
  const disks = Array.from({ length: 12 }, (_, index) => `toyd${index}`);
  const text = output(
    { "a.rules": 'KERNEL=="toy0", ATTR{stuck}="1"\nSUBSYSTEM=="block", IMPORT{builtin}="blkid", TAG+="done"\n' },
    `${MAKE_STUCK}; for name in ${disks.join(" ")}; do truncate -s 64k /dev/$name; done
    disks=$(echo /sys/devices/platform/hub/block/*); start; send add $disks
    for place in 1 5 9 12; do
      rm udev/tags/done/*; announce change $(cut -d' ' -f-$place <<<$disks) $toy0 $disks
      await '[ $(ls udev/tags/done | wc -l) = 12 ] && ! ls -l /proc/*/fd 2>/dev/null | grep -q /dev/toyd'
      cat $toy0/stuck; udevadm settle
    done; cat log`,
    disks,
  );
  expect(text).toBe("1111");
});

test("a worker that hangs is killed at the timeout, and listeners hear of it", () => {
  const text = output(
    HANGING,
    `${MAKE_STUCK}; start -t 1; listen; send add $toy0; await 'grep -q WORKER heard'; grep WORKER heard; cat log`,
  );
  expect(text).toStartWith("UDEV_WORKER_FAILED=1\nUDEV_WORKER_SIGNAL=9\nUDEV_WORKER_SIGNAL_NAME=KILL\n");
  expect(text).toMatch(/toy0: The worker \[\d+\] for \S+stuck is killed: the event has had its 1s/);
});

test("a disk is left alone while another program has it locked, and is locked while its event runs", () => {
  const text = output(
    {
      "a.rules": `SUBSYSTEM=="block", IMPORT{builtin}="blkid", RUN+="/bin/sh -c 'flock -xn /dev/toyd true; echo $$? >/run/lock'"\n`,
    },
    `${DISK}; start -c 1; exec 7</dev/toyd; flock 7; announce add $disk $toy0; await '[ -e udev/data/c61:0 ]'; ls udev/data
    e2label /dev/toyd second; flock -u 7; udevadm settle; grep -h ID_FS_LABEL= udev/data/b*; cat lock; flock -xn /dev/toyd echo free`,
  );
  expect(text).toBe("c61:0\nE:ID_FS_LABEL=second\n1\nfree\n");
});

test("a node gets the label of an active security module, and one rule can trace its event", () => {
  const text = output(
    {
      "a.rules":
        'SECLABEL{smack}="s", SECLABEL{selinux}+="a:b:c"\nKERNEL=="toy1", OPTIONS+="log_level=debug"\nTAG+="t"\n',
      "sys/fs/selinux/enforce": "0\n",
    },
    `start; send add $toy0 $toy1; cat log
    python3 -c 'import os; print(*(os.getxattr("/dev/toy0", name) for name in os.listxattr("/dev/toy0")))'`,
  );
  expect(text).toBe(`toy1: /run/udev/rules.d/a.rules:3: TAG+="t"\nb'a:b:c\\x00'\n`);
});

test("TAG== fits only the tags of the present event", () => {
  const rules = 'ACTION=="add", TAG+="t"\nTAG=="t", ENV{SEEN}="1"\n';
  const script = "start; for action in add change; do send $action $toy0; grep -c SEEN udev/data/c61:0; done";
  expect(output({ "a.rules": rules }, script)).toBe("1\n0\n");
});

test("a link goes with its device, even if a rule for the removal takes it off the list", () => {
  const rules = 'ACTION=="add", SYMLINK+="old"\nACTION=="remove", SYMLINK="new", TAG+="t"\n';
  const script = "start; for action in add remove; do send $action $toy0; state | grep -c old; done";
  expect(output({ "a.rules": rules }, script)).toBe("3\n0\n");
});

test("changed rules are noticed without a request, and at SIGHUP", () => {
  const text = output(
    { "a.rules": 'TAG+="one"\n' },
    `start; send add $toy0; echo 'TAG+="two"' >udev/rules.d/b.rules; await 'send change $toy0; [ -e udev/tags/two ]'
    echo 'GROUP="late"' >udev/rules.d/c.rules; udevadm control -R; echo late:x:77: >>/etc/group; kill -HUP $daemon
    await 'send change $toy0; [ $(stat -c %g /dev/toy0) = 77 ]'; ls udev/tags`,
  );
  expect(text).toBe("one\ntwo\n");
});

test("SIGTERM lets the event at work finish; --daemon returns once ready; a second daemon is refused", () => {
  const text = output(
    { "a.rules": `TAG+="t", RUN+="${GATE}"\n` },
    `start; announce add $toy0; await '[ -e started ]'; kill $daemon; udevadm control --ping; touch go-toy0; wait $daemon; echo $?
    grep -c PROCESSING udev/data/*; ls udev/queue
    echo "$("\${udevd[@]}" --daemon 2>&1; echo $?)"; udevadm control --ping && pgrep -cx systemd-udevd
    "\${udevd[@]}" --daemon 2>&1; echo $?; udevadm control --exit; await '! pgrep -r R,S udev' >/dev/null; stat -c %a udev/control`,
  );
  expect(text).toBe(
    "0\n0\n0\n1\nCannot start: another udevd serves /run/udev; 'udevadm control --exit' ends it\n1\n600\n",
  );
});

test("it takes its sockets from a supervisor, and tells it when it is ready", () => {
  const text = output(
    { "a.rules": 'TAG+="t"\n' },
    `cat >supervisor.py <<'END'
import os, socket, sys
control = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET); control.bind("/run/udev/control"); control.listen()
events = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, 15); events.bind((0, 1))
notify = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); notify.bind("/run/notify")
while not os.path.exists("/run/go"): os.system("sleep 0.02")
if os.fork() == 0:
    for number in (3, 4): os.set_inheritable(number, True)
    os.execve(sys.argv[1], sys.argv[1:], dict(os.environ, LISTEN_FDS="2", LISTEN_PID=str(os.getpid()), NOTIFY_SOCKET="/run/notify"))
print(notify.recv(100).decode().split()[0])
END
    python3 supervisor.py "\${udevd[@]}" & await '[ -S notify ]'; announce add $toy0; touch go; wait $!; udevadm settle; ls udev/tags/t`,
  );
  expect(text).toBe("READY=1\nc61:0\n");
});

const LINKED = {
  "a.rules":
    'SUBSYSTEM=="toy", SYMLINK+="shared own/%k", TAG+="t", OPTIONS+="watch"\nKERNEL=="toy1", OPTIONS+="link_priority=5"\n',
};
const UNPLUG = "rm -r $MACHINE$toy1 $MACHINE/sys/class/toy/toy1 $MACHINE/sys/dev/char/61:1 /dev/toy1";
const FROM_SCRATCH = `state | grep -v data/b >repaired; stop; rm -r udev/{data,tags,links,watch} /dev/{own,shared,char}
  start -c 1; send add $toy3 $toy2 $toy0; state | diff - repaired && readlink /dev/shared`;

test("after an overflow it says so, and makes up for what was lost", () => {
  const text = output(
    LINKED,
    `udevd=(setpriv --bounding-set=-net_admin --inh-caps=-net_admin "\${udevd[@]}"); start; send add $toy0 $toy1
    kill -STOP $daemon; announce --times=$(($(</proc/sys/net/core/rmem_max) / 200 + 30000)) change /sys/module/x SUBSYSTEM=module
    announce remove $toy1; ${UNPLUG}; announce add $toy2 $toy3; kill -CONT $daemon; udevadm settle
    send change $toy0; grep -c 'has dropped events' log; udevd=("\${udevd[@]:3}"); ${FROM_SCRATCH}`,
  );
  expect(text).toBe("1\ntoy0\n");
});

test("a restart drops what a killed daemon left half done, and the devices that went meanwhile", () => {
  const text = output(
    LINKED,
    `start; send add $toy0 $toy1 $toy2; kill -KILL $daemon; wait $daemon; ${UNPLUG}
    mkdir udev/links/half udev/tags/half; ln -s 0:/dev/toy2 udev/links/half/c61:2; ln -s toy2 /dev/half
    touch udev/tags/half/c61:2 udev/queue; echo S:ha >'udev/data/.#udevd'
    start -c 1; ls -d udev/queue udev/watch/c* 2>/dev/null; send add $toy3 $toy2 $toy0; ${FROM_SCRATCH}`,
  );
  expect(text).toBe("udev/watch/c61:0\nudev/watch/c61:2\ntoy0\n");
});

test("a storm of 10,000 events loses none, and a second one takes no more memory", () => {
  const text = output(
    LINKED,
    `start; udevadm monitor -u >heard & await '[ $(listeners) = 1 ]'
    storm() { announce --times=2500 change $toy0 $toy1 $toy2 $toy3; udevadm settle -t 280; grep VmRSS /proc/$daemon/status | tr -dc '0-9\\n'; }
    storm; storm; await '[ $(grep -c change heard) = 20000 ]'; cat log`,
  );
  const [first, last, rest] = text.split("\n");
  expect(rest).toBe("");
  expect(Number(last)).toBeLessThan(Number(first) * 1.25);
});
