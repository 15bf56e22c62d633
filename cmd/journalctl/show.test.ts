import { expect, test } from "bun:test";
import { id, journalctl, writeJournal } from "../../testdata/journal-generator/small.ts";
import { shell } from "../../testdata/rig/run.ts";

const sender = ["_HOSTNAME=host", "SYSLOG_IDENTIFIER=app", "_PID=7", "_SYSTEMD_UNIT=app.service"];
const plain = writeJournal([{ realtime: 1_700_000_000_012_345, fields: ["MESSAGE=hello", "PRIORITY=3", ...sender] }]);
const shown = (fields, ...args) =>
  journalctl(["-i", writeJournal([fields]), ...args], { env: { COLUMNS: "50" } }).stdout;
const CURSOR = `s=${id(3)};i=1;b=${id("b")};m=f4240;t=60a24181e7039;x=X`;
const masked = (text) => text.replace(/;x=[\da-f]+/, ";x=X");

test.each([
  ["short", "Nov 14 23:13:20 host app[7]: hello"],
  ["short-precise", "Nov 14 23:13:20.012345 host app[7]: hello"],
  ["short-full", "Tue 2023-11-14 23:13:20 CET host app[7]: hello"],
  ["short-iso", "2023-11-14T23:13:20+01:00 host app[7]: hello"],
  ["short-iso-precise --utc", "2023-11-14T22:13:20.012345+00:00 host app[7]: hello"],
  ["short-unix --no-hostname", "1700000000.012345 app[7]: hello"],
  ["short-monotonic", "[    1.000000] host app[7]: hello"],
  ["short-delta", "[    1.000000                ] host app[7]: hello"],
  ["with-unit", "Tue 2023-11-14 23:13:20 CET host app.service[7]: hello"],
  ["cat --output-fields=_PID,NONE,MESSAGE --show-cursor", `7\nhello\n-- cursor: ${CURSOR}`],
  ["verbose --output-fields=_PID", `Tue 2023-11-14 23:13:20.012345 CET [${CURSOR}]\n    _PID=7`],
  [
    "export --output-fields=_PID",
    `__CURSOR=${CURSOR}\n__REALTIME_TIMESTAMP=1700000000012345\n__MONOTONIC_TIMESTAMP=1000000\n__SEQNUM=1\n__SEQNUM_ID=${id(3)}\n_BOOT_ID=${id("b")}\n_PID=7\n`,
  ],
])("-o %s", (words, expected) => {
  const { stdout } = journalctl(["-i", plain, "-o", ...words.split(" ")], {
    env: { TZ: "CET-1CEST,M3.5.0,M10.5.0/3" },
  });
  expect(masked(stdout)).toBe(`${expected}\n`);
});

test.each(["json", "json-pretty", "json-sse", "json-seq"])(
  "-o %s has rules for binary, repeated and oversized fields",
  (mode) => {
    const fields = ['MESSAGE=a"b\\\n\té', "BINARY=\0\udcff", "TWICE=1", "TWICE=\x01", `BIG=${"x".repeat(4092)}`];
    const parsed = (...args) => JSON.parse(shown(fields, "-o", mode, ...args).replace(/^(data: |\x1e)/, ""));
    expect(parsed()).toMatchObject({
      MESSAGE: 'a"b\\\n\té',
      BINARY: [0, 255],
      TWICE: ["1", [1]],
      BIG: null,
      _BOOT_ID: id("b"),
      __SEQNUM: "1",
    });
    expect(parsed("-a").BIG).toHaveLength(4092);
  },
);

test("further lines are indented, decoration is dropped, and binary is not printed", () => {
  const line = (message, ...args) =>
    shown([`MESSAGE=${message}`, "_COMM=c"], ...args).replace("Nov 14 22:13:20 c: ", "");
  expect(line("one\r\n\x1b[1mtwo\x1b[0m")).toBe(`one\n${" ".repeat(19)}two\n`);
  expect(line("one\ntwo", "--truncate-newline")).toBe("one\n");
  expect(line("clear\x1b[2J")).toBe("[9B blob data]\n");
  expect(line("clear\x1b[2J", "-a")).toBe("clear\x1b[2J\n");
  expect(line("0123456789".repeat(4), "--no-full")).toBe("012345678901234567890123456…789\n");
  expect(shown(["NOTE=two\nlines"], "-o", "export")).toEndWith("NOTE\n\x09\0\0\0\0\0\0\0two\nlines\n\n");
});

test("colours follow the priority and mark the match", () => {
  const { stdout } = journalctl(["-i", plain, "-g", "ell"], { env: { SYSTEMD_COLORS: "1" } });
  expect(stdout).toEndWith("\x1b[0;1;31mh\x1b[0;1;39mell\x1b[0;1;31mo\x1b[0m\n");
});

test("-o cat colours PRIORITY when it is the only field", () => {
  const args = ["-i", plain, "-o", "cat", "--output-fields=PRIORITY"];
  expect(journalctl(args, { env: { SYSTEMD_COLORS: "1" } }).stdout).toBe("\x1b[0;1;31m3\x1b[0m\n");
});

test("a closed pipe is silent", () => {
  const long = writeJournal(Array.from({ length: 5000 }, (_, index) => `line ${index}`));
  expect(shell(`set -o pipefail; $SDBOX journalctl -i ${long} -o export | head -c 8`)).toEqual({
    status: 141,
    stdout: "__CURSOR",
    stderr: "",
  });
});

test("summaries", () => {
  const path = writeJournal([["A=x"], ["A=y"], { bootId: id("c"), fields: ["A=x"] }]);
  const read = (...args) => journalctl(["-i", path, ...args]).stdout;
  expect(read("-F", "A")).toBe("y\nx\n");
  expect(read("-N").split("\n").sort()).toEqual(["", "A", "_BOOT_ID"]);
  expect(read("--header")).toContain("\nState: ARCHIVED\nCompatible flags: TAIL_ENTRY_BOOT_ID\n");
  expect(read("--disk-usage")).toMatch(/^Archived and active journals take up \d+K in the file system.\n$/);
  expect(read("--list-boots")).toBe(
    "IDX BOOT ID                          FIRST ENTRY                 LAST ENTRY\n" +
      ` -1 ${id("b")} Tue 2023-11-14 22:13:20 UTC Tue 2023-11-14 22:13:21 UTC\n` +
      `  0 ${id("c")} Tue 2023-11-14 22:13:22 UTC Tue 2023-11-14 22:13:22 UTC\n`,
  );
});

test.each([
  "-ab --no-pager -o short-monotonic",
  "--boot=0 -o short-precise",
  "--utc --output=json --no-tail --unit app --priority 3 _PID=7 + _PID=8 --all --since 2023-11-14T22:13:19.5Z",
  "-q --lines=10 --output=json --reverse -- _PID=7",
  "--no-pager --catalog --all --boot -0 --since 2023-01-01 --lines 100",
])("a caller's line: %s", (words) => {
  expect(journalctl(["-i", plain, ...words.split(" ")])).toMatchObject({
    status: 0,
    stderr: "",
    stdout: expect.stringContaining("hello"),
  });
});
