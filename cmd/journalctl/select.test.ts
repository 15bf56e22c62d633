import { describe, expect, test } from "bun:test";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { EPOCH, id, journalctl, messages, writeJournal } from "../../testdata/journal-generator/small.ts";
import { shell } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const unit = (name, run) => [
  `_SYSTEMD_UNIT=${name}.service`,
  "_SYSTEMD_SLICE=system.slice",
  `_SYSTEMD_INVOCATION_ID=${id(run)}`,
];
const path = writeJournal([
  ["MESSAGE=k1", "_TRANSPORT=kernel", "PRIORITY=3", "SYSLOG_FACILITY=0"],
  ["MESSAGE=web1", "PRIORITY=6", "SYSLOG_IDENTIFIER=web", "A=1", ...unit("web", 4)],
  ["MESSAGE=about", "UNIT=web.service", "_SYSTEMD_CGROUP=/init.scope", "A=2"],
  ["MESSAGE=forged", "UNIT=web.service", "A=1", "A=2", "B=1"],
  { bootId: id("c"), fields: ["MESSAGE=k2", "_TRANSPORT=kernel", "PRIORITY=4"] },
  { bootId: id("c"), fields: ["MESSAGE=Web2", "PRIORITY=5", "SYSLOG_IDENTIFIER=web", "B=1", ...unit("web", 5)] },
  { bootId: id("c"), fields: ["MESSAGE=db", "SYSLOG_FACILITY=3", `_EXE=${process.execPath}`, ...unit("db", 6)] },
]);
const source = ["--file", path];
const cursorOf = (message) => JSON.parse(journalctl([...source, "-o", "json", `MESSAGE=${message}`]).stdout).__CURSOR;

test.each([
  ["A=1", "web1 forged"],
  ["A=1 A=2", "web1 about forged"],
  ["A=1 B=1", "forged"],
  ["A=2 + B=1", "about forged Web2"],
  ["A!=1", "k1 about k2 Web2 db"],
  ["A!=1 A!=2 -b 1", "k1"],
  ["A=2 A!=1 + B=1 _SYSTEMD_UNIT!=web.service", "about forged"],
  ["_TRANSPORT!=kernel -p notice -r", "Web2"],
  [process.execPath, "db"],
  ["-u web", "web1 about Web2"],
  ["-u d* -u w?b.service -b", "Web2 db"],
  ["-u system.slice", "web1 Web2 db"],
  ["-u web -I", "Web2"],
  ["-u web --invocation=-1", "web1"],
  ["-t web", "web1 Web2"],
  ["-T web -n 2", "k2 db"],
  ["-p 4..5", "k2 Web2"],
  ["--facility kern,3", "k1 db"],
  ["-k", "k2"],
  ["-k -b -1", "k1"],
  [`-b ${id("b")}+1 -n +1`, "k2"],
  ["-S 2023-11-14T22:13:24Z -U @1700000005", "k2 Web2"],
  ["-S @1700000005 -n 5", "Web2 db"],
  ["-U @1700000002 -n 2", "web1 about"],
  ["-g ^web", "web1 Web2"],
  ["-g ^Web", "Web2"],
  ["-g ^web --case-sensitive", "web1"],
  ["-g k\\d -n 2", "k2 k1"],
  ["-n2 -r", "db Web2"],
  ["-e", "k2 Web2 db"],
])("%s", (words, expected) => expect(messages([...source, ...words.split(" ")])).toBe(expected));

test.each([
  ["a=1", "Cannot match 'a=1': expected FIELD=VALUE"],
  ["A=1 +", "Cannot use '+' here"],
  ["-b -5", "Cannot find boot -5 in the journal"],
  ["-u none*", "Cannot find a unit in the journal that fits none*"],
  ["-I", "without exactly one --unit"],
  ["-p loud", "Cannot use 'loud' for --priority"],
  ["-S soon", "Cannot use 'soon' for --since"],
  ["-g (", "Cannot use pattern '(': missing closing parenthesis"],
  ["-c junk", "'junk' is not a journal cursor"],
  ["-r -f", "Cannot use --follow and --reverse together"],
  ["-D /", "Cannot use --directory and --file together"],
])("%s is refused in one line", (words, text) => {
  const { status, stdout, stderr } = journalctl([...source, ...words.split(" ")]);
  expect({ status, stdout, lines: stderr.split("\n").length }).toEqual({ status: 1, stdout: "", lines: 2 });
  expect(stderr).toContain(text);
});

test("the status says whether a pattern was found", () => {
  expect(journalctl([...source, "-b", "-g", "none"])).toEqual({ status: 1, stdout: "-- No entries --\n", stderr: "" });
});

describe("cursors", () => {
  test("start at or after their entry, in either direction", () => {
    expect(messages([...source, "-c", cursorOf("Web2")])).toBe("Web2 db");
    expect(messages([...source, `--after=${cursorOf("about")}`, "--reverse"])).toBe("web1 k1");
    expect(messages([...source, "--after-cursor", cursorOf("about"), "-t", "web"])).toBe("Web2");
  });

  test("a cursor file passes over nothing, not even at --until", () => {
    const file = `--cursor-file=${scratchDirectory()}/cursor`;
    const next = (...args) => messages([...source, file, ...args]);
    expect([next("-U", "@1700000001"), next("-n", "2"), next(), next()]).toEqual([
      "k1 web1",
      "about forged",
      "k2 Web2 db",
      "",
    ]);
  });

  test("a cursor file of the first release still works, however it was saved", () => {
    const file = `${scratchDirectory()}/cursor`;
    const stored = `s=${id(3)};i=6;b=${id("c")};m=5b8d80;t=60a24186a8b40;x=b68efe1b52abc7ef`;
    for (const bytes of [`${stored}\n`, stored, `\ufeff${stored}\r\n`, Buffer.from(`\ufeff${stored}\r\n`, "utf16le")]) {
      writeFileSync(file, bytes);
      expect(messages([...source, "--cursor-file", file])).toBe("db");
      expect(readFileSync(file, "utf8")).toBe(`${cursorOf("db")}\n`);
    }
  });

  test("a cursor file stays as it is when the output cannot be written", () => {
    const file = `${scratchDirectory()}/cursor`;
    expect(shell(`$SDBOX journalctl -i ${path} --cursor-file ${file} >/dev/full`).status).toBe(1);
    expect(existsSync(file)).toBe(false);
  });
});

describe("merging", () => {
  const file = (entries, options) => [
    "-i",
    writeJournal(
      entries.map(([message, rest]) => ({ fields: [`MESSAGE=${message}`], ...rest })),
      options,
    ),
  ];

  test("copies of an entry come once", () => {
    const copy = (seqnumId) => file([["a"], ["b"]], { seqnumId });
    expect(messages([...copy(id(3)), ...copy(id(3)), ...copy(id(4))])).toBe("a b");
  });

  test("sequence numbers outweigh a clock that was set back", () => {
    expect(messages([...file([["b", { seqnum: 2, realtime: 5 }]]), ...file([["a"], ["c", { seqnum: 3 }]])])).toBe(
      "a b c",
    );
  });

  test("no entry is lost when the clocks of two machines contradict each other", () => {
    const early = file([["a1", { realtime: EPOCH + 9e6 }]]);
    const late = file([["a2", { seqnum: 2, realtime: EPOCH + 1e6, bootId: id("c") }]]);
    const other = file([["b", { realtime: EPOCH + 5e6, bootId: id("d") }]], { seqnumId: id(4), machineId: id(5) });
    expect(messages([...early, ...late, ...other])).toBe("b a1 a2");
  });
});

describe("--count-by", () => {
  const count = (...args) => journalctl([...source, ...args]).stdout;

  test("lists the largest first, under the filters", () => {
    expect(count("--count-by=_SYSTEMD_UNIT")).toBe("2 web.service\n1 db.service\n");
    expect(count("--count-by=A", "B!=1", "-o", "json")).toBe('{"value":"1","count":1}\n{"value":"2","count":1}\n');
    expect(count("--count-by=_BOOT_ID", "-n", "4")).toBe(`3 ${id("c")}\n1 ${id("b")}\n`);
    expect(count("--count-by=NONE")).toBe("");
  });

  test("counts a copied entry once, and keeps odd values harmless", () => {
    const copy = (seqnumId) => ["-i", writeJournal(["a\x1b[2J\n"], { seqnumId })];
    const args = [...copy(id(3)), ...copy(id(4)), "--count-by=MESSAGE"];
    expect(journalctl(args).stdout).toBe("1 a\\x1b[2J\\x0a\n");
    expect(JSON.parse(journalctl([...args, "-o", "json"]).stdout)).toEqual({
      value: [97, 27, 91, 50, 74, 10],
      count: 1,
    });
  });
});

describe("--histogram", () => {
  const at = (seconds, priority) => ({
    realtime: EPOCH + seconds * 1e6,
    fields: ["MESSAGE=m", `PRIORITY=${priority}`],
  });
  const busy = ["-i", writeJournal([at(0, 6), at(1, 6), at(2, 4), at(3, 3), at(100, 6), at(4000, 0)])];

  test("draws errors and warnings apart, and skips long gaps", () => {
    expect(journalctl([...busy, "--histogram=1min"], { env: { COLUMNS: "53", LANG: "C" } }).stdout).toBe(
      [
        "EACH 1min          ALL   ERR  WARN # errors  + warnings  . other",
        "2023-11-14 22:13     4     1     1 ####++++........",
        "2023-11-14 22:14     0",
        "2023-11-14 22:15     1             ....",
        "(nothing for 1h 4min)",
        "2023-11-14 23:20     1     1       ####",
        "",
      ].join("\n"),
    );
  });

  test("gives JSON, under the filters", () => {
    expect(JSON.parse(journalctl([...busy, "--histogram=1d", "-p", "4", "-o", "json"]).stdout)).toEqual({
      start: 1699920000e6,
      end: 1700006400e6,
      count: 3,
      errors: 2,
      warnings: 1,
    });
  });

  test("chooses an interval that fits a screen", () => {
    const day = writeJournal(Array.from({ length: 1440 }, (_, minute) => at(minute * 60, 6)));
    const rows = journalctl(["-i", day, "--histogram", "-o", "json"]).stdout.trim().split("\n").map(JSON.parse);
    expect([rows.length, rows[0].end - rows[0].start, rows.reduce((sum, { count }) => sum + count, 0)]).toEqual([
      25, 3600e6, 1440,
    ]);
  });
});

test.each([
  ["one machine", id(2)],
  ["two machines", id(5)],
])("boots have one order when the clock jumps, on %s", (_, machineId) => {
  const directory = scratchDirectory();
  const boot = (name, seconds, options) =>
    writeJournal(
      seconds.map((second) => ({
        realtime: second * 1e6,
        bootId: id(name),
        fields: [`MESSAGE=${name}${second}`, "_SYSTEMD_UNIT=a.service", `_SYSTEMD_INVOCATION_ID=${id(name)}`],
      })),
      { path: `${directory}/${name}.journal`, seqnumId: id(name), ...options },
    );
  boot("a", [1, 50]);
  boot("b", [10, 20], { machineId });
  const listed = (...args) =>
    JSON.parse(journalctl(["-D", directory, "-o", "json", ...args]).stdout).map(
      (run) => `${run.index}${Object.values(run)[1][0]}`,
    );
  expect([listed("--list-boots"), listed("--list-boots", "-n9"), listed("--list-boots", "-n+9")].join(" ")).toBe(
    "-1b,0a -1b,0a 1b,2a",
  );
  for (const choice of ["-1", "1", `${id("a")}-1`]) expect(messages(["-D", directory, "-b", choice])).toBe("b10 b20");
  for (const choice of ["0", "2", `${id("b")}+1`]) expect(messages(["-D", directory, "-b", choice])).toBe("a1 a50");
  if (machineId !== id(2)) return;
  expect(listed("--list-invocations", "-u", "a")).toEqual(["-1b", "0a"]);
  expect(messages(["-D", directory, "-u", "a", "--invocation=-1"])).toBe("b10 b20");
});

test("--new-id128 prints a fresh version 4 UUID", () => {
  const [first, second] = [1, 2].map(() => journalctl(["--new-id128"]).stdout);
  expect(first).toMatch(/^As string:\n[\da-f]{12}4[\da-f]{3}[89ab][\da-f]{15}\n\nAs UUID:\n/);
  expect(first).not.toBe(second);
});
