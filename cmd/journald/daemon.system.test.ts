// Starting, configuration, storage and real clients.

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { outputOf } from "../../testdata/journald/rig.ts";

const lines = (script, options) => outputOf(script, options).trimEnd().split("\n");

test("the manual's first example works on a machine with nothing", () => {
  const manual = readFileSync(`${import.meta.dir}/../../docs/systemd-journald.md`, "utf8");
  const example = /```sh\n(.*?)```/s.exec(manual)[1].replace("/usr/local/bin", "$PWD/bin");
  const output = outputOf(`rm -r /etc/machine-id /var/log/journal; PATH=$PWD/bin:$(dirname $SDBOX):$PATH\n${example}`);
  expect(output).toMatch(/ demo\[\d+\]: hello\n.* demo\[\d+\]: Linux\n$/);
});

test("real clients reach it, and 257's journalctl follows it across a flush and a rotation", () => {
  expect(
    lines(String.raw`start; real -f -o cat -t live >followed &
      say_live() { logger -t live "$1"; await grep -qx "$1" followed; }
      say_live one; real --flush; say_live two; ours --rotate; say_live three
      printf 'MESSAGE=four\nSYSLOG_IDENTIFIER=live\n' | logger --journald; await grep -qx four followed
      echo five | systemd-cat -t live; await grep -qx five followed; xargs <followed
      py 'large = b"%x" % __import__("random").Random(1).getrandbits(36 << 20)
send_with_libsystemd(b"MESSAGE=" + large, b"SIZE=large"); open("sent", "wb").write(large + b"\n")'
      show SIZE=large | cmp - sent; real --verify -q; cat daemon.log; echo verified`),
  ).toEqual(["one two three four five", "verified"]);
});

test("it takes passed sockets with what they have queued, and reports to its supervisor", () => {
  expect(
    lines(String.raw`py '
import signal
os.makedirs(DIRECTORY)
def bound(path, kind):
    made = socket.socket(socket.AF_UNIX, kind); made.bind(path); made.set_inheritable(True); return made
supervisor = bound("\0notify", socket.SOCK_DGRAM)
passed = [bound(DIRECTORY + "/socket", socket.SOCK_DGRAM), bound(DIRECTORY + "/stdout", socket.SOCK_STREAM), bound("stray", socket.SOCK_DGRAM)]
passed[0].setsockopt(1, socket.SO_PASSCRED, 1); passed[1].listen()
native(b"MESSAGE=early\n"); stream("early").send(b"stream\n")
pid = os.fork()
if pid == 0:
    for index, copy in enumerate([fcntl.fcntl(one, fcntl.F_DUPFD_CLOEXEC, 20) for one in passed]): os.dup2(copy, 3 + index)
    os.environ.update(LISTEN_FDS="3", LISTEN_PID=str(os.getpid()), NOTIFY_SOCKET="@notify", WATCHDOG_USEC="20000")
    os.execv(os.environ["SDBOX"], ["systemd-journald"])
print(*(supervisor.recv(99).split()[0].decode() for _ in range(4)))
os.kill(pid, signal.SIGTERM)
while supervisor.recv(99) != b"STOPPING=1": pass
print(os.wait()[1])' 2>daemon.log; real -o cat _COMM=python3 | sort; cat daemon.log`),
  ).toEqual([
    "READY=1 WATCHDOG=1 WATCHDOG=1 WATCHDOG=1",
    "0",
    "early",
    "stream",
    "Closing stray, which was passed in but is none of the journal's sockets",
  ]);
});

test("in a container, the arguments of process 1 stand in for the kernel's command line", () => {
  expect(
    lines(`unshare --pid --fork --kill-child --mount-proc sh -c "$DAEMON; :" systemd.journald.max_level_store=err 2>daemon.log &
      await real --sync; logger -t test -p info hidden; logger -t test -p err shown; show -t test`),
  ).toEqual(["shown"]);
});

test("it leaves a running daemon's sockets alone, and either daemon goes on in the other's file", () => {
  expect(
    lines(`start_in_var; start_journald; $DAEMON 2>&1 || echo $?; say 257; stop $journald_pid
      start; $DAEMON 2>&1 || echo $?; say ours; stop $pid
      start_journald; say again; real -t test -o cat | xargs; ls $journal; real --verify -q`),
  ).toEqual([
    ...Array(2).fill(["Cannot start: a running daemon serves /run/systemd/journal/socket; stop it first", "1"]).flat(),
    "257 ours again",
    "system.journal",
  ]);
});

test("it links /dev/log only where that is free, and says how to make a machine ID", () => {
  expect(
    lines(`py 'listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); listener.bind("/dev/log"); __import__("time").sleep(999)' &
      await test -S /dev/log; start; stat -c %F /dev/log; stop $pid; cat daemon.log
      rm /dev/log; py 'socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).bind("/dev/log")'; start; readlink /dev/log; stop $pid
      : >/etc/machine-id; $DAEMON 2>said || echo $?; cat said
      sdbox() { $SDBOX "$@"; }; eval "$(cut -d"'" -f2 said)"; start; say works`),
  ).toEqual([
    "socket",
    "/dev/log is another's, so messages of syslog(3) do not come here",
    "/run/systemd/journal/dev-log",
    "1",
    "Cannot start: /etc/machine-id holds no ID; make one with 'sdbox systemd-id128 new >/etc/machine-id'",
  ]);
});

test("what it collects in an initrd without a machine ID reaches /var", () => {
  expect(
    lines(`mv /etc/machine-id .; touch /etc/initrd-release; start; logger -t boot early; stop $pid
      rm /etc/initrd-release; mv machine-id /etc; start --flush; logger -t boot late; real --sync
      real -D $journal -t boot -o cat --output-fields=MESSAGE,_RUNTIME_SCOPE | sort | xargs; ls /run/log/journal`),
  ).toEqual(["early initrd late system"]);
});

test("a file that is unclean, from the future or of another machine is set aside untouched", () => {
  const output = lines(String.raw`start --flush; say first; stop $pid
    spoil() {
      printf "$2" | dd of=$journal/system.journal bs=1 seek=$1 conv=notrunc status=none; sum=$(md5sum <$journal/system.journal)
      start; stop $pid; md5sum <$journal/*~ | grep -cxF "$sum"; rm $journal/*~
    }
    spoil 16 '\1'; spoil 198 '\17'; spoil 40 other; cat daemon.log`);
  expect(output).toEqual([
    ...["1", "1", "1"],
    ...["not closed cleanly", "from the future", "another machine"].map((reason) => expect.stringContaining(reason)),
  ]);
});

test("drop-ins count, and faults and unsupported settings are named once", () => {
  expect(
    lines(String.raw`mkdir /etc/systemd/journald.conf.d /run/systemd{,/journald.conf.d}; configure Seal=yes MaxLevelStore=err
      printf '[Journal]\r\nMaxLevelStore=notice\r\nSeal=yes\r\nCompress=much' >/etc/systemd/journald.conf.d/a.conf
      printf '[Identifier chatty]\nLogFilterPatterns=~secret\nLogFilterPatterns=^keep\n' >/run/systemd/journald.conf.d/b.conf
      start; for text in 'keep me' 'keep secret' other; do logger -t chatty $text; done; logger -t x other; logger -p info low
      show _TRANSPORT=syslog; cat daemon.log`),
  ).toEqual([
    "keep me",
    "other",
    "/etc/systemd/journald.conf.d/a.conf:4: Compress= takes yes, no or a size, not 'much'; the line is ignored",
    "/etc/systemd/journald.conf.d/a.conf:3: Seal= is not supported: the files are not sealed",
  ]);
});

test("Compress= and SplitMode= shape the files, and a user can read only their own", () => {
  const script = (settings) => `configure ${settings}; start --flush; chmod 755 .
    py 'become(1234); native(b"MESSAGE=" + b"mine " * 40 + b"\\n")'; real --sync
    ls $journal | xargs; cat $journal/* | grep -ac '\\(mine \\)\\{40\\}' || :
    for file in $journal/*; do setpriv --reuid=1234 --regid=1234 --clear-groups head -c8 $file 2>/dev/null && echo || :; done`;
  expect(lines(script(""))).toEqual(["system.journal user-1234.journal", "1", "LPKSHHRH"]);
  expect(lines(script("Compress=100 SplitMode=none"))).toEqual(["system.journal", "0"]);
});

test("rate limits count what they drop, for each sender and level apart", () => {
  const output = lines(`configure RateLimitBurst=10 RateLimitIntervalSec=1h RuntimeMaxUse=1M; start
    seq 100 | systemd-cat -t flood; echo error | systemd-cat -t flood -p err; say other
    stop $pid; real -t flood -o cat | xargs; real -o cat N_DROPPED=90`);
  expect(output).toEqual(["1 2 3 4 5 6 7 8 9 10 error", "Suppressed 90 messages from flood of user 0"]);
  const unasked = `configure RateLimitBurst=1 RateLimitIntervalSec=1 RuntimeMaxUse=1M; start; seq 100 | systemd-cat -t flood
    await sh -c 'real -o cat | grep Suppressed'`;
  expect(outputOf(unasked)).toMatch(/^Suppressed \d+ messages from flood of user 0/);
});

test("the limits of size and count remove the oldest files", () => {
  const script = (settings) => `configure ${settings}; start --flush; seq 100000 | systemd-cat -t n; real --sync
    du -sk $journal | cut -f1; ls $journal | wc -l; real -t n -o cat >kept; seq $(head -1 kept) 100000 | cmp - kept; head -1 kept`;
  const [size, , first] = lines(script("SystemMaxUse=4M")).map(Number);
  expect(size).toBeWithin(3000, 4096 + 600);
  expect(first).toBeGreaterThan(1);
  expect(Number(lines(script("SystemMaxFileSize=1M SystemMaxFiles=3"))[1])).toBeWithin(3, 5);
});

test("the limits of time rotate, remove and sync with no request", () => {
  expect(
    lines(`configure MaxFileSec=1ms MaxRetentionSec=2 SyncIntervalSec=100ms; start --flush; say old; sleep 0.01; say new
      await sh -c "! ls $journal | grep -q @"; real -t test -o cat; stop $pid
      is_offline() { real --header | grep -q 'State: OFFLINE'; }
      configure SyncIntervalSec=100ms; start; say timed; await is_offline; stop $pid
      configure; start; say lazy; is_offline || echo online; logger -p crit urgent; await is_offline`),
  ).toEqual(["new", "online"]);
});
