import { expect, test } from "bun:test";
import { withJournald } from "../../testdata/rig/journald.ts";

function outputOf(script) {
  const { status, stdout, stderr } = withJournald(script);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return stdout;
}

test("a follower sees 200,000 messages exactly once, across rotations and its own restarts", () => {
  const output = outputOf(`
    configure SystemMaxFileSize=4M SystemMaxUse=2G SystemMaxFiles=1000
    start_journald; ours --flush
    follow() { ours -f --no-tail -t test -o cat --cursor-file=cursor >>seen & follower=$!; }
    has() { [ "$(wc -l <seen)" -ge "$1" ]; }
    follow
    seq 200000 | systemd-cat -t test &
    for count in 20000 60000 110000 150000; do
      await has $count; ours --rotate
      stop $follower $([ $count = 60000 ] && echo INT); follow
    done
    await has 200000; stop $follower
    seq 200000 | cmp - seen
    ls $journal | wc -l`);
  expect(Number(output)).toBeGreaterThan(5);
});

test("following goes on across a reboot, from a cursor and live", () => {
  expect(
    outputOf(`
      new_boot 1; start_journald; ours --flush; say a1 a2
      cursor=$(real -t test -n +1 -o cat --show-cursor | sed -n 's/^-- cursor: //p')
      ours -f -t test -o cat >live & live=$!
      await grep -q a2 live; stop $journald_pid
      new_boot 2; start_journald; ours --flush; say b1 b2
      ours -f -t test -o cat --after-cursor="$cursor" >resumed & resumed=$!
      ours -f -t test -o cat >fresh & fresh=$!
      for name in live resumed fresh; do await grep -q b2 $name; stop \${!name}; echo $(cat $name); done`),
  ).toBe("a1 a2 b1 b2\na2 b1 b2\nb1 b2\n");
});

test("entries come once when journald moves between /run and /var, or starts after the follower", () => {
  expect(
    outputOf(`
      ours -qf -t test -o cat >seen & follower=$!
      sleep 0.5; start_journald
      say one two; await grep -q two seen; ls /var/log/journal | wc -l
      ours --flush; say three; ls /var/log/journal
      ours --relinquish-var; say four; ls /run/log/journal
      ours --flush; say five; ours --smart-relinquish-var; say six; ls /run/log/journal
      await grep -q six seen; stop $follower; echo $(cat seen)`),
  ).toBe(`0\n${"0123456789abcdef0123456789abcdef\n".repeat(3)}one two three four five six\n`);
});

test("the default directories, namespaces and a container read as in systemd", () => {
  const output = outputOf(`
    start_journald; ours --flush; say host
    RUNTIME_DIRECTORY=/run/systemd/journal.extra LOGS_DIRECTORY=$journal.extra journald extra 2>>journald.log &
    await ours --namespace=extra --sync
    echo inner | systemd-cat --namespace=extra -t test
    await sh -c 'real --namespace=extra | grep -q inner'
    ours --namespace=extra --rotate; ls $journal.extra | wc -l
    cp -r $journal /var/log/journal/ffffffffffffffffffffffffffffffff
    ours --sync
    for args in "" -b -k -m --system --user --namespace=extra --namespace=+extra --namespace=* --list-namespaces \\
      "--list-namespaces -q" "--list-namespaces -o json" --list-boots --disk-usage "-m --disk-usage" "-n 2 /dev/null"; do
      set -f; diff <(ours $args 2>&1) <(real $args 2>&1); set +f
    done
    mkdir -p /run/systemd/machines
    printf 'CLASS=container\\nLEADER=%s\\n' $journald_pid >/run/systemd/machines/box
    ours -M box -b -t test -o cat; ours --namespace='*' -t test -o cat`);
  expect(output).toBe("2\nhost\nhost\ninner\n");
});

test("a journald killed in mid-write leaves a file from which we read all that the newest systemd does", () => {
  const counts = outputOf(`
    for round in 1 2 3 4 5; do
      rm -rf $journal /run/systemd/journal; start_journald; ours --flush
      seq 10000000 | systemd-cat -t test 2>/dev/null &
      await sh -c 'real -t test -n 1 -q | grep -q .'; sleep 0.$round
      stop $journald_pid KILL || true
      newest -q -t test -o cat >theirs; ours -q -t test -o cat >mine 2>/dev/null
      cmp -n "$(wc -c <theirs)" theirs mine; seq "$(wc -l <mine)" | cmp - mine
      wc -l <theirs
    done`);
  expect(counts).toMatch(/^([1-9]\d*\n){5}$/);
});

test.each(["ours", "real"])("journald seals with keys from %s journalctl, and both verify them", (maker) => {
  expect(
    outputOf(`
      start_in_var; key=$(${maker} --setup-keys --interval=1s 2>/dev/null); stat -c %s $journal/fss
      ours --setup-keys 2>/dev/null || echo kept
      start_journald; say original; sleep 2.2; say later; ours --rotate; say last; stop $journald_pid
      check() { for tool in ours real; do $tool --verify "$@" 2>/dev/null && echo -n "pass " || echo -n "fail "; done; echo; }
      check --verify-key=$key
      check
      check --verify-key=000000\${key:6}
      file=$(echo $journal/system@*); at=$(grep -abo MESSAGE=original $file | cut -d: -f1)
      printf X | dd of=$file bs=1 seek=$((at + 8)) conv=notrunc status=none
      check --verify-key=$key`),
  ).toBe(`482\nkept\npass pass \n${"fail fail \n".repeat(3)}`);
});

test("diagnostics can go to the journal and to the kernel's log", () => {
  expect(
    outputOf(`
      start_journald; touch kmsg; mount --bind kmsg /dev/kmsg
      for target in journal kmsg; do SYSTEMD_LOG_TARGET=$target ours --$target-bogus || true; done
      await sh -c 'real -t journalctl -p err -o cat | grep bogus'; sed 's/\\[[0-9]*]//' kmsg`),
  ).toBe("Unknown option --journal-bogus\n<27>journalctl: Unknown option --kmsg-bogus\n");
});

test("a diagnostic in the journal has the thread's ID, and the number of its error", () => {
  const [first, second] = outputOf(`
      start_journald
      SYSTEMD_LOG_TARGET=journal ours -D /absent || true
      await sh -c 'real -t journalctl -o cat | grep -q absent'
      real -t journalctl -o json --output-fields=ERRNO,TID,_PID`).split("\n");
  const { ERRNO, TID, _PID } = JSON.parse(first);
  expect({ ERRNO, TID, second }).toEqual({ ERRNO: "2", TID: _PID, second: "" });
});

test("a cursor file that is a device stays one", () => {
  expect(outputOf("start_journald; mknod null c 1 3; ours --cursor-file=null >/dev/null; stat -c %F null")).toBe(
    "character special file\n",
  );
});

test("requests fail in one line without journald", () => {
  const { status, stderr } = withJournald("ours --sync");
  expect(status).toBe(1);
  expect(stderr).toMatch(
    /^Cannot connect to \/run\/systemd\/journal\/io.systemd.journal: .*journald is not running there\n$/,
  );
});
