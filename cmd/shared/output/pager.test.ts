import { expect, test } from "bun:test";
import { statSync, truncateSync, writeFileSync } from "node:fs";
import { writeJournal } from "../../../testdata/journal-generator/small.ts";
import { SDBOX, testEnvironment } from "../../../testdata/rig/run.ts";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";

const journal = writeJournal([["MESSAGE=hello", "PRIORITY=3"]]);
const bin = scratchDirectory();
for (const name of ["less", "pager", "mine"]) {
  writeFileSync(`${bin}/${name}`, `#!/bin/sh\necho "${name} $* [$LESS] [$LESSSECURE]"; exec /bin/cat\n`, {
    mode: 0o755,
  });
}

/** What a terminal shows. */
async function onTerminal(env, ...args) {
  let screen = "";
  const { promise: hungUp, resolve } = Promise.withResolvers();
  const child = Bun.spawn([SDBOX, "journalctl", "-i", journal, "-o", "cat", ...args], {
    env: testEnvironment({ TERM: "xterm", PATH: bin, NO_COLOR: "1", ...env }),
    terminal: { data: (_, bytes) => (screen += Buffer.from(bytes)), exit: resolve },
  });
  await Promise.all([child.exited, hungUp]);
  return screen.replaceAll("\r\n", "|");
}

const trusted = { SYSTEMD_PAGERSECURE: "0" };

test.each([
  [trusted, [], "pager  [FRSXMK] []|hello|"],
  [{ ...trusted, PAGER: "less", SYSTEMD_PAGER: "mine -x", SYSTEMD_LESS: "R" }, ["-e"], "mine -x [R +G] []|hello|"],
  [{ ...trusted, PAGER: "absent" }, [], "pager  [FRSXMK] []|hello|"],
  [{ SUDO_UID: "1000", PAGER: "mine" }, [], "less  [FRSXMK] [1]|hello|"],
  [{ SUDO_UID: "1000", PAGER: "mine", SYSTEMD_PAGERSECURE: "1" }, [], "mine  [FRSXMK] [1]|hello|"],
  [{ SYSTEMD_PAGER: "cat" }, [], "hello|"],
  [{ PAGER: "" }, [], "hello|"],
  [{ TERM: "dumb", NO_COLOR: undefined }, [], "hello|"],
  [{ NO_COLOR: undefined }, ["--no-pager"], "\x1b[0;1;31m\x1b[0;1;39m\x1b[0;1;31mhello\x1b[0m|"],
])("%j %j", async (env, args, expected) => expect(await onTerminal(env, ...args)).toBe(expected));

test("a diagnostic is folded to the width of the pager, which would cut it off", async () => {
  const cut = writeJournal(["one", "two"]);
  truncateSync(cut, statSync(cut).size - 8);
  const screen = await onTerminal({ ...trusted, COLUMNS: "40" }, "-i", cut);
  expect(screen.split("|").filter((line) => line.length > 40)).toEqual([]);
  expect(screen.replaceAll("|", " ")).toMatch(/entr(y|ies) recovered by scanning, \d lost $/);
});
