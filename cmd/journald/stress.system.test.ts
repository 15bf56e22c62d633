// What the daemon has to survive.

import { expect, test } from "bun:test";
import { outputOf } from "../../testdata/journald/rig.ts";

const lines = (script) => outputOf(script).trimEnd().split("\n");

test("300,000 streamed lines arrive in order, and SIGKILL after --sync loses none", () => {
  expect(
    lines(`echo -e '[Journal]\\nReadKMsg=no' >/etc/systemd/journald.conf; start --flush; seq 300000 | systemd-cat -t n; real --sync
      stop $pid KILL || :; real -t n -o cat | cmp - <(seq 300000); ours --verify -q; echo all`),
  ).toEqual(["all"]);
});

test("SIGKILL at any moment leaves files that 257 reads, and no sequence number comes twice", () => {
  expect(
    lines(`for round in $(seq 8); do
        start --flush; (seq 100000000 | systemd-cat -t r$round) 2>/dev/null &
        await sh -c "real -qn1 -t r$round | grep -q ."; sleep 0.0$round; stop $pid KILL || :
        real -t r$round -o cat >got; seq $(wc -l <got) | cmp - got
      done
      real -o export --output-fields=NONE | sed -n 's/^__SEQNUM=//p' | sort -cnu; ls $journal | grep -c '~$'`),
  ).toEqual(["7"]);
});

test("with /var full it writes to /run, and everything reaches /var once there is room", () => {
  expect(
    lines(`mount -t tmpfs -o size=64m tmpfs /var/log/journal; configure SystemMaxUse=60M SystemKeepFree=0 SystemMaxFileSize=30M; start --flush
      cat /dev/zero >/var/log/journal/filler 2>/dev/null || :
      seq 100000 | systemd-cat -t n; show -t n | cmp - <(seq 100000); ls /run/log/journal/*
      real --flush 2>/dev/null || echo refused; rm /var/log/journal/filler; real --flush
      real -D $journal -t n -o cat | cmp - <(seq 100000); ls /run/log/journal; real --verify -q; head -1 daemon.log`),
  ).toEqual(["system.journal", "refused", expect.stringContaining("No space left on device")]);
});

test("with nowhere to write it goes on serving, and counts what it lost", () => {
  const [kept, lost] =
    lines(`mkdir /run/log; mount -t tmpfs -o size=32m tmpfs /run/log; configure RuntimeMaxUse=1G RuntimeKeepFree=0; start
    cat /dev/zero >/run/log/filler 2>/dev/null || :
    seq 100000 | systemd-cat -t n; real --sync; rm /run/log/filler; sleep 1.1; echo last | systemd-cat -t n
    show -t n | wc -l; real -o cat --output-fields=N_DROPPED _TRANSPORT=driver | awk '{ sum += $1 } END { print sum }'`);
  expect(Number(lost)).toBeGreaterThan(0);
  expect(Number(kept) + Number(lost)).toBe(100_001);
});

test("garbage, unwanted descriptors and clients that never read harm nobody, and leak nothing", () => {
  expect(
    lines(String.raw`configure ForwardToSyslog=yes; start; say before; files() { ls /proc/$pid/fd | wc -l; }; sleep 0.1; real --sync; before=$(files)
      py '
import random
random.seed(1)
deaf_syslog = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); deaf_syslog.bind(DIRECTORY + "/syslog")
deaf = connect("io.systemd.journal"); deaf.setblocking(False)
try:
    while True: deaf.send(b"{\"method\":\"org.varlink.service.GetInfo\"}\0" * 100)
except BlockingIOError: pass
connect("io.systemd.journal").send(random.randbytes(5000))
become(1234)
reader, writer = os.pipe()
odd = [reader, writer, os.open("/", os.O_RDONLY), os.open("/dev/zero", os.O_RDONLY), deaf.fileno(), os.open("/etc/passwd", os.O_RDONLY)]
for _ in range(300):
    junk = random.randbytes(random.randrange(3000))
    files = random.choices(odd, k=random.choice([1, 1, 2, 253]))
    native(junk); syslog(junk); native(b"", files); native(junk, files); syslog(b"", files)
    connect("stdout").send(junk)
    socket.send_fds(stream("junk"), [junk + b"."], files)
memfd(b"MESSAGE=too large\n", size=1 << 40); memfd(b"A=\n\n" * 1000000); memfd(b"A=\n" * 1000000)
native(b"MESSAGE=forged\n_UID=0\n_PID=1\n_TRANSPORT=kernel\nFORGED=1\n")'
      say after; real -o cat --output-fields=_UID,_TRANSPORT FORGED=1 | sort | xargs
      has_no_more() { [ $(files) -le $before ]; }; await has_no_more; real --verify -q; head -21 daemon.log | tail -1`),
  ).toEqual(["1234 journal", "Further warnings of this minute are left out"]);
});

test("passed sockets that linger when they are closed do not stop the daemon", () => {
  expect(
    lines(`start; kill -STOP $pid
      py '
import fcntl, struct, time
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 1))
deaf = socket.create_server(("127.0.0.1", 0))
def lingering():
    tcp = socket.create_connection(deaf.getsockname()); tcp.setblocking(False)
    tcp.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 3000))
    try:
        while True: tcp.send(b"x" * 65536)
    except BlockingIOError: return tcp
for send in [lambda files: native(b"", files), lambda files: syslog(b"x", files), lambda files: socket.send_fds(stream("junk"), [b"x"], files)]:
    for count in [1, 5]:
        held = [lingering() for _ in range(count)]
        send([tcp.fileno() for tcp in held])
        for tcp in held: tcp.close()
open("sent", "w"); time.sleep(3000)' &
      await test -e sent; kill -CONT $pid; say after; real --sync; real -o cat | grep -x after`),
  ).toEqual(["after"]);
});

test("one user's 4,096 busy connections leave room and time for the others", () => {
  expect(
    lines(String.raw`configure RuntimeMaxUse=200M; ulimit -Sn 1024; start; ulimit -Sn 5000
      py '
become(1234)
held = [stream("held") for _ in range(4096)]
try:
    assert connect("stdout").recv(1) == b""; connect("stdout").sendall(b"x" * 9999999)
except OSError: print("refused", flush=True)
for one in held: one.send(b"first\n"); one.setblocking(False)
print("holding", flush=True)
while True:
    for one in held:
        try: one.send(b"<7>" + b"busy " * 20 + b"\n")
        except BlockingIOError: pass' >holder &
      await grep -q holding holder; head -1 holder
      py 'become(1235); stream("other").send(b"stream\n"); syslog(b"other: datagram")'; echo root | systemd-cat -t other
      show -t other | sort | xargs`),
  ).toEqual(["refused", "datagram root stream"]);
});

test("memory is flat under a long flood, and an idle daemon does not wake", () => {
  const [early, late, peak] = lines(`configure RuntimeMaxUse=32M; start
    switches() { awk '/^voluntary/ { sum += $2 } END { print sum }' /proc/$pid/task/*/status; }
    is_asleep() { before=$(switches); sleep 3; [ $(switches) = $before ]; }
    flood() { seq $1 | systemd-cat; real --sync; for _ in $(seq 20); do is_asleep && status_of RssAnon && return; done; false; }
    flood 1000000; flood 3000000; status_of VmHWM`).map((kilobytes) => kilobytes / 1024);
  expect(late).toBeLessThan(early + 16);
  expect(peak).toBeLessThan(256);
});
