import { describe, expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import fc from "fast-check";
import { csvRow } from "../../core/text/csv.ts";
import { EPOCH, id, journalctl, messages, writeJournal } from "../../testdata/journal-generator/small.ts";
import { SDBOX, shell, testEnvironment } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const from = (unit, text, ...more) => [
  `MESSAGE=${text}`,
  `_SYSTEMD_UNIT=${unit}.service`,
  `SYSLOG_IDENTIFIER=${unit}`,
  ...more,
];
const small = [
  "-i",
  writeJournal([
    from("nginx", "a1", "PRIORITY=6"),
    from("db", "b2", "PRIORITY=3"),
    from("nginx", "hit3", "PRIORITY=3"),
    from("worker1", "c4", "PRIORITY=6"),
    from("nginx", "D5", "PRIORITY=6"),
    from("worker2", "e6"),
    from("db", "f7", "PRIORITY=3"),
    from("nginx", "hit8", "PRIORITY=3"),
    from("db", "hit9", "PRIORITY=6"),
    ["MESSAGE=g10", "UNIT=db.service", "_SYSTEMD_CGROUP=/init.scope"],
  ]),
];
const shown = (words) => messages([...small, ...words.split(" ")]);
const output = (words, options) => journalctl([...small, ...words.split(" ")], options).stdout;
const records = (args) =>
  journalctl([...args, "-o", "json"])
    .stdout.trim()
    .split("\n")
    .map(JSON.parse);

test.each([
  ["--exclude-unit=db --exclude-unit=work*", "a1 hit3 D5 hit8"],
  ["--exclude-unit=absent* -u db", "b2 f7 hit9 g10"],
  ["--exclude-grep=hit --exclude-grep=^[d-g]", "a1 b2 c4"],
  ["--exclude-grep=d|hit --case-sensitive -n 4", "D5 e6 f7 g10"],
  ["--exclude-grep=hit -r -n 2", "g10 f7"],
  ["--exclude-grep=8 -g hit", "hit3 hit9"],
  ["-g hit --context=1", "b2 hit3 c4 -- f7 hit8 hit9 g10"],
  ["-g hit --context=2", "a1 b2 hit3 c4 D5 e6 f7 hit8 hit9 g10"],
  ["-g hit --context=0", "hit3 -- hit8 hit9"],
  ["-g hit --context=1 -r", "g10 hit9 hit8 f7 -- c4 hit3 b2"],
  ["-g hit --context=1 -n +1", "b2 hit3 c4"],
  ["-g hit3 --context=1 -n 1", "c4 hit3 b2"],
  ["-g hit3 --context=1 -u nginx --exclude-grep=D5", "a1 hit3 hit8"],
  [`-g hit3 --context=1 -f -n all -U @${EPOCH / 1e6 + 5}`, "b2 hit3 c4"],
  [`--exclude-grep=hit -f -n 2 -U @${EPOCH / 1e6 + 8}`, "e6 f7"],
])("%s", (words, expected) => expect(shown(words)).toBe(expected));

test("only text has separators between groups, and they come before a boot's line", () => {
  expect(records([...small, "-g", "hit", "--context=0"]).map(({ MESSAGE }) => MESSAGE)).toEqual([
    "hit3",
    "hit8",
    "hit9",
  ]);
  const boots = writeJournal(
    ["hit", "x", "y", "z", "hit"].map((text, n) => ({ fields: [`MESSAGE=${text}`], bootId: id(n < 3 ? "a" : "b") })),
  );
  expect(journalctl(["-i", boots, "-g", "hit", "--context=1"]).stdout.replace(/.*unknown: /g, "")).toBe(
    `hit\nx\n--\n-- Boot ${id("b")} --\nz\nhit\n`,
  );
});

test("--highlight marks every match and hides nothing", () => {
  const path = writeJournal(["one Two one\ntwo", "none"]);
  for (const mode of ["short", "cat", "verbose"]) {
    const run = (colors, ...args) =>
      journalctl(["-i", path, "-o", mode, ...args], { env: { SYSTEMD_COLORS: colors } }).stdout;
    const marked = run("1", "--highlight=\\bone", "--highlight=two", "--output-fields=MESSAGE");
    expect([...marked.matchAll(/\x1b\[7m(.*?)\x1b\[27m/g)].map(([, text]) => text)).toEqual([
      "one",
      "Two",
      "one",
      "two",
    ]);
    expect(marked.replace(/\x1b\[2?7m/g, "")).toBe(run("1", "--output-fields=MESSAGE"));
    expect(run("0", "--highlight=one")).toBe(run("0"));
  }
});

describe("--count-by", () => {
  test("counts combinations, of which --top keeps the largest", () => {
    const expected = "2 db      3\n2 nginx   3\n2 nginx   6\n1 db      6\n1 worker1 6\n";
    expect(output("--count-by=SYSLOG_IDENTIFIER,PRIORITY")).toBe(expected);
    expect(output("--count-by=SYSLOG_IDENTIFIER --count-by=PRIORITY")).toBe(expected);
    expect(output("--count-by=SYSLOG_IDENTIFIER,PRIORITY --top=1 -o json")).toBe('{"values":["db","3"],"count":2}\n');
    expect(output("--count-by=SYSLOG_IDENTIFIER --top=2 -o csv")).toBe(
      "SYSLOG_IDENTIFIER,count\r\nnginx,4\r\ndb,3\r\n",
    );
  });

  test("gives a histogram a series for each value, in either order", () => {
    const options = ["--count-by=SYSLOG_IDENTIFIER", "--histogram=5s"];
    for (const args of [options, options.toReversed()]) {
      const rows = records([...small, ...args, "--top=2"]).map(({ value, start, count, errors }) => [
        value,
        start - EPOCH,
        count,
        errors,
      ]);
      expect(rows).toEqual([
        ["nginx", 0, 3, 1],
        ["nginx", 5e6, 1, 1],
        ["db", 0, 1, 1],
        ["db", 5e6, 2, 1],
      ]);
    }
    expect(output(`${options.join(" ")} --top=2`).match(/^SYS.*/gm)).toEqual([
      "SYSLOG_IDENTIFIER=nginx (4)",
      "SYSLOG_IDENTIFIER=db (3)",
    ]);
  });
});

test("an automatic histogram has at most 48 lines, gaps included", () => {
  for (const gap of [2, 4, 600]) {
    const path = writeJournal(
      Array.from({ length: 45 }, (_, n) => ({ fields: ["MESSAGE=x"], realtime: EPOCH + n * gap * 1e6 })),
    );
    expect(journalctl(["-i", path, "--histogram"]).stdout.split("\n").length - 1).toBeLessThanOrEqual(48);
  }
});

describe("--patterns", () => {
  const users = ["ann", "bob", "eve", "joe"];
  const boot = (bootId, ...more) =>
    [
      ...Array.from({ length: 30 }, (_, n) =>
        from(n % 3 ? "web" : "db", `job ${(n * 7919).toString(16)}0 took ${n}.5 ms`, `PRIORITY=${n === 4 ? 3 : 6}`),
      ),
      ...users.map((name, n) => from("sshd", `Accepted key for ${name} from 192.0.2.${n}`)),
      from("web", "health check passed"),
      ...more,
    ].map((fields) => ({ fields, bootId }));
  const both = [
    "-i",
    writeJournal([
      ...boot(id("a")),
      ...boot(id("b"), from("web", "health check failed"), from("sshd", "Accepted key for sue from ::1:2:3")),
    ]),
  ];
  const known = journalctl([...both, "-b", "1", "--patterns", "-o", "json"]).stdout;
  const saved = (bytes) => {
    const path = `${scratchDirectory()}/known.json`;
    writeFileSync(path, bytes);
    return `--exclude-patterns=${path}`;
  };

  test("gives a row for each kind, most frequent first", () => {
    const rows = known.trim().split("\n").map(JSON.parse);
    expect(rows[0]).toEqual({
      pattern: "job <*> took <*> ms",
      count: 30,
      first: EPOCH,
      last: EPOCH + 29e6,
      identifier: "web",
      identifiers: 2,
      priority: 3,
      example: "job 00 took 0.5 ms",
    });
    expect(rows.slice(1).map(({ pattern, count }) => [pattern, count])).toEqual([
      ["Accepted key for <*> from <*>", 4],
      ["health check passed", 1],
    ]);
    expect(journalctl([...both, "--patterns", "--top=1", "-q"]).stdout).toBe(
      "   60 2023-11-14 22:13:20 2023-11-14 22:14:24 err     web +1     job <*> took <*> ms  e.g. job 00 took 0.5 ms\n",
    );
    expect(records([...both, "--patterns", "-r"])[0].pattern).toBe("health check failed");
  });

  test("--exclude-patterns leaves what is new, however the file was saved", () => {
    for (const bytes of [
      known,
      `\ufeff${known.trim().replaceAll("\n", "\r\n\r\n")}`,
      Buffer.from(`\ufeff${known}`, "utf16le"),
    ])
      expect(messages([...both, saved(bytes)])).toBe("health check failed");
    expect(journalctl([...both, saved(`${known}{"count":1}\n`)])).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(/^Cannot read \S+known.json:4: .*"pattern".*\n$/),
    });
  });

  test("says when its bound is reached, and loses no count", () => {
    const word = (n) =>
      `q${n.toString(26).replace(/./g, (digit) => String.fromCharCode(97 + Number.parseInt(digit, 26)))}`;
    const path = writeJournal(
      Array.from({ length: 10_500 }, (_, n) => `${word(n)} ${word(n + 1)}`),
      { buckets: 30011 },
    );
    const { stdout, stderr } = journalctl(["-i", path, "--patterns", "-o", "json"]);
    const rows = stdout.trim().split("\n").map(JSON.parse);
    expect([rows.length, rows.at(-1)]).toMatchObject([10_001, { pattern: null, count: 500 }]);
    expect(stderr).toContain("500 messages of further kinds");
  });
});

describe("-o csv", () => {
  const csv = (sketches, ...args) => journalctl(["-i", writeJournal(sketches), "-o", "csv", ...args]).stdout;

  test("has a header, even with no entries", () => {
    expect(csv([from("web", "hello", "_PID=7")])).toBe(
      "__TIME,_HOSTNAME,SYSLOG_IDENTIFIER,_PID,PRIORITY,MESSAGE\r\n2023-11-14T22:13:20.000000+00:00,,web,7,,hello\r\n",
    );
    expect(csv(["x"], "--output-fields=B,A", "A=none")).toBe("B,A\r\n");
    expect(csv([["A=1", "A=2,3", "MESSAGE=x"]], "--output-fields=__SEQNUM,A,_BOOT_ID")).toBe(
      `__SEQNUM,A,_BOOT_ID\r\n1,"1\n2,3",${id("b")}\r\n`,
    );
  });

  test("quotes, and keeps formulas and control characters from acting", () => {
    const cells = {
      'a,"b"': '"a,""b"""',
      "two\nlines": '"two\nlines"',
      "=1+1": "'=1+1",
      "+cmd": "'+cmd",
      "-2+3": "'-2+3",
      "@SUM(A1)": "'@SUM(A1)",
      " =1": "' =1",
      "\t=1": `"'\t=1"`,
      "a;=1": '"a;=1"',
      "-5.5": "-5.5",
      "é\x1b[2J\udcff": "é\\x1b[2J\\xff",
      "": '""',
    };
    expect(csv(Object.keys(cells), "--output-fields=MESSAGE")).toBe(
      `${["MESSAGE", ...Object.values(cells)].join("\r\n")}\r\n`,
    );
  });

  test("any text is one cell, the same by either way of writing it", () => {
    const texts = fc.sample(fc.string({ unit: fc.constantFrom(..."a1 ,;\"'=+-@\\/\t\r\né\0") }), 300);
    expect(
      csv(
        texts.map((text) => [`A=${text}`, "B=b"]),
        "--output-fields=A,B",
      ),
    ).toBe([["A", "B"], ...texts.map((text) => [text, "b"])].map(csvRow).join(""));
    for (const text of texts)
      expect(csvRow([text, "b"])).toMatch(/^(?:"(?![=+@\t\r])(?:[^"]|"")*"|(?![=+@])[^",\r\n]*),b\r\n$/);
  });
});

test.each([
  ["--context=1", "--context without --grep"],
  ["--top=3", "--top without --count-by or --patterns"],
  ["--histogram --top=3", "--top without"],
  ["--patterns -f", "--follow and --patterns"],
  ["--patterns --count-by=A", "--patterns and --count-by"],
  ["--histogram --patterns", "--histogram and --patterns"],
  ["--highlight=a -o json", "--highlight with -o json"],
  ["--highlight=a --count-by=A", "--highlight and --count-by"],
  ["--exclude-unit=a --list-boots", "--exclude-unit with a command"],
  ["--count-by=A --list-boots", "--count-by with a command"],
  ["--since 1h", "write -1h"],
  ["nginx", "write -u nginx"],
  ["-u ngnix*", "did you mean -u nginx.service?"],
])("%s is refused", (words, text) =>
  expect(journalctl([...small, ...words.split(" ")])).toEqual({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining(text),
  }),
);

test("a unit with no entries gets a hint, on a terminal only", async () => {
  async function onTerminal(...args) {
    let screen = "";
    const { promise: hungUp, resolve } = Promise.withResolvers();
    const terminal = { data: (_, bytes) => (screen += Buffer.from(bytes)), exit: resolve };
    const child = Bun.spawn([SDBOX, "journalctl", ...small, "-o", "cat", ...args], {
      env: testEnvironment(),
      terminal,
    });
    await hungUp;
    return [await child.exited, screen.trim()];
  }
  expect(await onTerminal("-u", "ngnix")).toEqual([
    0,
    "The journal has nothing of ngnix.service; did you mean -u nginx.service?",
  ]);
  for (const args of [
    ["-u", "postgres"],
    ["-u", "ngnix", "-q"],
    ["-u", "nginx", "-p", "0"],
  ])
    expect(await onTerminal(...args)).toEqual([0, ""]);
  expect(journalctl([...small, "-o", "cat", "-u", "ngnix"])).toEqual({ status: 0, stdout: "", stderr: "" });
});

test("threads change nothing in the output, and a closed pipe ends them", () => {
  const directory = scratchDirectory();
  for (const part of [0, 1, 2]) {
    const sketches = Array.from({ length: 8_000 }, (_, n) => ({
      seqnum: part * 8_000 + n + 1,
      bootId: id(1 + Math.floor((part * 8_000 + n) / 10_000)),
      fields: [`MESSAGE=${n % 500 ? "request" : "timeout"} ${n}`],
    }));
    writeJournal(sketches, { path: `${directory}/${part}.journal`, buckets: 30011 });
  }
  for (const words of ["-o json-pretty", "-o verbose -r --show-cursor", "-g timeout", "-o export | head -c 2000000"]) {
    const [one, three] = ["1", "3"].map((SDBOX_THREADS) =>
      shell(`$SDBOX journalctl -D ${directory} ${words} | cksum`, { env: { SDBOX_THREADS } }),
    );
    expect({ words, ...three }).toEqual({ words, status: 0, stdout: one.stdout, stderr: "" });
  }
});
