import { expect, test } from "bun:test";
import { listenTo } from "../../testdata/notify/listen.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { SDBOX } from "../../testdata/rig/run.ts";

/** Counters differ from run to run. */
function heard(script, options) {
  const { reports, ...rest } = listenTo(script, options);
  return {
    ...rest,
    reports: reports.map((report) => ({ ...report, text: report.text.replace(/(USEC|FDID)=\d+/g, "$1=N") })),
  };
}

function expectSame(line, { suite, isAbstract } = {}) {
  const script = line.includes("@@") ? line.replace("@@", '"$@"') : `exec "$@" ${line}`;
  const [ours, theirs] = [[SDBOX, "systemd-notify"], referenceCommand("systemd-notify", suite)].map((words) =>
    heard(script, { words, isAbstract }),
  );
  expect(ours).toEqual(theirs);
  return ours;
}

test.each([
  "--ready --reloading --stopping --status=x --pid A=1 READY=0 B=2 A=3 C --fd=4 --fdname=n 4</etc/passwd",
  ...[
    "--pid=self",
    "--pid=parent --no-block",
    "--pid=1 --ready",
    "--pid=",
    "--pid=auto",
    "--pid=0",
    "--pid=4194305",
    "--pid=x",
  ],
  ...[
    "--uid=nobody --ready",
    "--uid=12345 --ready",
    "--uid=unknown --ready",
    "--status=",
    "--status=$'é\\nb'",
    "''",
    "A=1 \\; b",
  ],
  ...[
    "--fdname=x --ready",
    "--fd=9 --ready",
    "--fd=3 --ready",
    "--fd=4 --ready",
    "--fd=4 --fd=4 4</etc/passwd",
    "--fd=0 </etc/passwd",
  ],
  ...[
    "--fd=3 --fd=30 3</etc/group 30</etc/passwd",
    "--fd=4 --fdname=a:b 4</etc/passwd",
    "FDSTORE=0 --fd=4 --fdname= 4</etc/passwd",
  ],
  ...[
    "--booted",
    "--booted --ready",
    "--no-block >/dev/null",
    "--exec --ready",
    "--exec --ready \\;",
    "--exec \\; echo",
    "--exec --ready \\; none",
  ],
  "--exec --ready \\; -- sh -c 'echo $$; ls /proc/$$/fd; grep ^SigIgn /proc/$$/status | tail -c 8; exit 7' 3</etc/group 6</etc/passwd",
  "--exec --fd=4 \\; -- sh -c 'ls /proc/$$/fd' 4</etc/passwd 5</etc/group",
  "--exec --uid=nobody --ready \\; id",
  "--status=$(printf %0100000d 1)",
  "MANAGERPID=$PPID exec @@ --ready --pid",
  "exec setpriv --bounding-set=-sys_admin @@ --ready --pid=parent",
  ...["", "relative", "/missing", "vsock:x"].map((address) => `NOTIFY_SOCKET=${address} exec @@ --ready`),
  "unset NOTIFY_SOCKET; exec @@ --ready --exec \\; echo",
])("%s", (line) => void expectSame(line));

test("an abstract address, as in 257 and the newest release", () => {
  for (const suite of ["trixie", "sid"]) {
    const { reports } = expectSame("--ready --status=up", { isAbstract: true, suite });
    expect(reports.map(({ text, files }) => [text, files])).toEqual([
      ["READY=1\nSTATUS=up", []],
      ["BARRIER=1", ["pipe"]],
    ]);
  }
});

test.each([
  ["--ready; exec sleep 0.2", 0],
  ["--status=busy; exit 0", 0],
  ["--status=busy; exit 3", 3],
])("--fork with a child that runs %s", (rest, status) => {
  const line = `exec @@ --fork -q -- sh -c '${SDBOX} systemd-notify ${rest}'`;
  expect(expectSame(line, { suite: "sid" }).status).toBe(status);
});

test("--fork prints the PID of a child that outlives it", () => {
  const script = `pid=$("$@" --fork -- "$@" --ready --no-block --exec \\; sleep 600) && kill $pid`;
  expect(listenTo(script, { words: [SDBOX, "systemd-notify"] }).status).toBe(0);
});
