// The same bytes go to our daemon and to 257's, and 257's journalctl reads both results.

import { expect, test } from "bun:test";
import { cutUp, nativeInput, streamInput, syslogInput } from "../../testdata/journald/inputs.ts";
import { comparableEntries, outputOf } from "../../testdata/journald/rig.ts";
import { Random } from "../../testdata/rig/random.ts";

const ENTRIES = "real --sync; real --verify -q; real -a -o json _TRANSPORT=journal _TRANSPORT=syslog _TRANSPORT=stdout";

/** Each input keeps its own order, but not the inputs among themselves. */
function byInput(entries) {
  const key = (entry) => (entry._TRANSPORT === "stdout" ? `stream ${entry.SYSLOG_IDENTIFIER}` : entry._TRANSPORT);
  return entries.toSorted((a, b) => key(a).localeCompare(key(b)));
}

function expectSameEntries(script, { files = {}, atLeast }) {
  const [ours, real] = ["ours", "real"].map((side) =>
    byInput(comparableEntries(outputOf(`${script}\n${ENTRIES}`, { side, files }))),
  );
  for (const [index, entry] of real.entries()) expect(ours[index]).toEqual(entry);
  expect(ours).toHaveLength(real.length);
  expect(real.length).toBeGreaterThanOrEqual(atLeast);
}

const expectSameOutput = (script) => expect(outputOf(script)).toBe(outputOf(script, { side: "real" }));

test.each([
  ["native", 2000, (random) => [random.chance(0.1) ? "memfd" : "native", nativeInput(random)]],
  ["syslog", 2000, (random) => ["syslog", syslogInput(random)]],
  ["stream", 600, (random, index) => ["stream", ...cutUp(random, streamInput(random, `s${index}`))]],
])("generated %s input gives the same entries", (_, count, make) => {
  const random = new Random();
  const files = { input: JSON.stringify(Array.from({ length: count }, (_, index) => make(random, index))) };
  const script = `configure LineMax=79 MaxLevelStore=info; start; cp $FILES/input .; py 'replay("input")'`;
  expectSameEntries(script, { files, atLeast: count / 4 });
});

test("the limits of lines, fields and files are the same", () => {
  const script = String.raw`start; py '
for count in 1023, 1024, 1025, 1026:
    native(b"".join(b"F=%d\n" % n for n in range(count)))
for size in 49151, 49152, 49153, 100000:
    stream("long%d" % size).sendall(b"x" * size + b"\n")
for size in 254, 255, 256:
    stream("i" * size).send(b"long identifier\n") if size < 255 else connect("stdout").send(b"i" * size + b"\n\n6\n1\n0\n0\n0\nx\n")
stream("").sendall(b"nameless")
native(b"MESSAGE=" + b"y" * 200000 + b"\n")
memfd(b"MESSAGE=unsealed\n", sealed=False)
memfd(b"")
native(b"MESSAGE=with a descriptor\n", [0])
native(b"", [0, 1])
syslog(b"with a descriptor", [0])
sync()'`;
  expectSameEntries(script, { atLeast: 12 });
});

test("trusted fields are the same for odd processes, other users and objects", () => {
  const script = String.raw`start; cat >odd.py <<'END'
from client import *
import sys, time
def child(work):
    done, hold = os.pipe(), os.pipe()
    if os.fork() == 0:
        os.close(hold[1]); work(); os.write(done[1], b"."); os.read(hold[0], 1); os._exit(0)
    os.read(done[0], 1); sync(); os.close(hold[1]); os.wait()
def named(name):
    ctypes.CDLL(None).prctl(15, name); native(b"MESSAGE=named\n")
def user():
    become(1234); native(b"MESSAGE=user\nOBJECT_PID=%d\n" % os.getppid())
    for directory in "/dev/shm", "/dev/shm/below":
        os.makedirs(directory, exist_ok=True)
        file = os.open(directory + "/entry", os.O_CREAT | os.O_RDWR); os.unlink(directory + "/entry")
        os.write(file, b"MESSAGE=%s\n" % directory.encode()); native(b"", [file])
    memfd(b"MESSAGE=unsealed\n", sealed=False); memfd(b"MESSAGE=sealed\n")
    connect("stdout").sendall(b"user\nclaimed.service\n6\n1\n0\n0\n0\nno unit\n")
for name in b"a b", b"q\"'\\", b"\xc3\xa9\xff\t", b"two\nlines", b"":
    child(lambda: named(name))
child(user)
child(lambda: connect("stdout").sendall(b"root\nclaimed.service\n6\n1\n0\n0\n0\nin a unit\n"))
native(b"MESSAGE=object\nOBJECT_PID=%d\n" % os.getpid()); native(b"MESSAGE=gone\nOBJECT_PID=999999\n")
shared = stream("shared"); shared.send(b"begun by the parent"); sync()
child(lambda: shared.send(b"<4>ended by the child\n"))
socket.sethostname("renamed"); sync(); native(b"MESSAGE=renamed\n"); sync()
END
/usr/bin/python3 -B odd.py '' 'a b' '$x"\' "it's" $'\e\n\t\xff' é '*' '#~{}=,]' '' ''`;
  expectSameEntries(script, { atLeast: 12 });
});

test("forwarding sends the same to syslog and the console", () => {
  expectSameOutput(String.raw`configure ForwardToSyslog=yes MaxLevelSyslog=notice ForwardToConsole=yes TTYPath=/dev/pts/0
    start; py '
import re
console, _ = os.openpty()
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); listener.bind(DIRECTORY + "/syslog"); listener.setsockopt(1, socket.SO_PASSCRED, 1)
for send in (lambda: native(b"MESSAGE=one\nPRIORITY=3\n"), lambda: native(b"MESSAGE=info\n"), lambda: native(b"A=no text\nPRIORITY=3\n"),
        lambda: native(b"MESSAGE=two\nPRIORITY=5\nSYSLOG_FACILITY=4\nSYSLOG_IDENTIFIER=me\n"), lambda: syslog(b" <11>tag[5]: raw \n"),
        lambda: stream("cat", 28).send(b"line\n<7>debug\n")):
    send(); sync()
listener.setblocking(False)
for _ in range(4):
    data, [(_, _, sender)], _, _ = listener.recvmsg(999, 99)
    print(re.sub(rb"\w{3} [ \d]\d \d\d:\d\d:\d\d", b"TIME", data).replace(b"[%d]" % os.getpid(), b"[PID]"), int.from_bytes(sender[:4], "little") == os.getpid())
shown = b""
while b"line" not in shown or shown[-1:] != b"\n":
    shown += os.read(console, 999)
print(re.sub(rb"\[[ .\d]+\]", b"[N]", shown))'`);
});

test.each(["persistent", "auto", "volatile", "none"])(
  "with Storage=%s, requests and signals leave the same files",
  (storage) => {
    expectSameOutput(String.raw`configure Storage=${storage}; start
    state() {
      py "native(b'MESSAGE=$1\n'); sync()"; py "become(1234); native(b'MESSAGE=$1 by a user\n')"; real --sync; echo "== $1"
      find /run/log /var/log /run/systemd/journal/flushed -type f -printf '%p %m %u\n' 2>/dev/null | sed -E 's/@[-0-9a-f]+//' | sort
      real -q -o cat _TRANSPORT=journal | xargs
    }
    state start
    real --flush; state flushed
    real --rotate; state rotated
    real --relinquish-var; state relinquished
    kill -USR1 $pid; real --sync; state signalled
    rm /run/systemd/journal/rotated; kill -USR2 $pid; await test -e /run/systemd/journal/rotated
    rm /run/systemd/journal/synced; kill -RTMIN+1 $pid; await test -e /run/systemd/journal/synced
    stop $pid; start; state restarted
    getfacl -cnp $journal/user-1234.journal 2>/dev/null || :
    stat -c '%n %a' /run/systemd/journal/{socket,stdout,dev-log,io.systemd.journal}`);
  },
);

test("a namespace has its own configuration, sockets and files", () => {
  expectSameOutput(`start; start extra
    echo inside | $CAT --namespace=extra -t x; echo outside | $CAT -t x; real --sync; real --sync --namespace=extra
    real -t x -o cat; real --namespace=extra -t x -o cat --output-fields=_NAMESPACE,MESSAGE | sort; ls /var/log/journal/*
    for method in FlushToVar RelinquishVar; do
      $VARLINKCTL call /run/systemd/journal.extra/io.systemd.journal io.systemd.Journal.$method '{}' 2>&1 || :
    done
    $VARLINKCTL introspect /run/systemd/journal/io.systemd.journal io.systemd.Journal
    $VARLINKCTL list-interfaces /run/systemd/journal/io.systemd.journal`);
});

test("systemd-cat behaves as 257's", () => {
  expectSameOutput(String.raw`start; set +e
    try() { $CAT "$@" 2>/dev/null; echo "$? $*"; real --sync; }
    printf 'one\n<3>two\nthree' | try -t piped -p warning
    try --level-prefix=no -t a echo '<3>kept' -p 1
    try -t b --stderr-priority=err sh -c 'echo err >&2; exit 7'
    try -t c sh -c '[ "$JOURNAL_STREAM" = "$(stat -Lc %d:%i /proc/self/fd/2)" ] && ls /proc/$$/fd; grep SigIgn /proc/$$/status' 3</dev/null 8</dev/null
    try --namespace= -t '' echo nameless
    for words in nonesuch '-p 8 true' '--level-prefix=maybe true' '--namespace=absent true' '--namespace=../x true' --pri; do try $words; done
    real -o cat _TRANSPORT=stdout --output-fields=MESSAGE,PRIORITY,SYSLOG_IDENTIFIER,_LINE_BREAK | sort`);
});
