import { expect, test } from "bun:test";
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { exportEntry } from "../../testdata/journal-generator/export.ts";
import { entryOf, journalctl, messages } from "../../testdata/journal-generator/small.ts";
import { sdbox, shell } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const exported = (texts, first = 0) =>
  Buffer.concat(texts.map((text, index) => exportEntry(entryOf(text, first + index))));

function workplace() {
  const cwd = scratchDirectory();
  writeFileSync(`${cwd}/a`, exported(["one", "two\nlines"]));
  writeFileSync(`${cwd}/b`, exported(["three"], 2));
  const remote = (args, options) => sdbox(["systemd-journal-remote", ...args], { cwd, ...options });
  return { cwd, remote, stored: () => messages(["--file", `${cwd}/x.journal`]) };
}

test("files, standard input and a getter are appended to one sound journal", () => {
  const { cwd, remote, stored } = workplace();
  expect(remote(["-o", "x.journal", "a"])).toEqual({ status: 0, stdout: "", stderr: "Wrote 2 entries\n" });
  expect(remote(["-o", "x.journal", "--split-mode=none", "--getter=cat 'b'"]).status).toBe(0);
  expect(remote(["-o", "x.journal", "-"], { input: exported(["four"], 3) }).status).toBe(0);
  expect(stored()).toBe("one two lines three four");
  expect(readdirSync(cwd).sort()).toEqual(["a", "b", "x.journal"]);
  expect(journalctl(["-D", cwd, "--verify"]).status).toBe(0);
});

test("a cut source keeps its whole entries, and the next source is read", () => {
  const { remote, stored } = workplace();
  const whole = exported(["zero"]);
  const { status, stderr } = remote(["-o", "x.journal", "-", "b"], {
    input: Buffer.concat([whole, whole.subarray(0, 30)]),
  });
  expect(stderr).toContain(`from byte ${whole.length} on: the input ends at byte ${whole.length + 30}`);
  expect([status, stored().split(" ").sort()]).toEqual([1, ["three", "zero"]]);
});

test("a getter that fails, and a clock that goes back, are reported", () => {
  const { remote, stored } = workplace();
  expect(remote(["-o", "x.journal", "--getter=sh -c 'cat b; exit 3'"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("ended with status 3"),
  });
  expect(remote(["-o", "x.journal", "a"])).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("goes back at byte 0"),
  });
  expect(stored()).toBe("three one two lines");
});

test("entries of an open pipe are visible at once, and a signal closes the file", () => {
  const { cwd } = workplace();
  const script = `mkfifo pipe; $SDBOX systemd-journal-remote -o x.journal pipe & exec 3>pipe; cat b >&3
    until $SDBOX journalctl --file x.journal -o cat 2>/dev/null | grep three; do sleep 0.05; done
    kill $!; wait $!; echo $?; $SDBOX journalctl --file x.journal --header | grep State`;
  expect(shell(script, { cwd }).stdout).toBe("three\n0\nState: OFFLINE\n");
});

test.each([
  [["-o", "x.journal"], "name a file"],
  [["a"], "--output"],
  [["-o", ".", "a"], "it is a directory"],
  [["-o", "x", "a"], "ends in .journal"],
  [["-o", "x.journal", "--split-mode=host", "a"], "have no host"],
  [["-o", "x.journal", "a", "missing"], "Cannot open missing"],
  [["-o", "x.journal", "--getter=./missing"], "Cannot run ./missing"],
  [["-o", "x.journal", "--seal", "a"], "--seal is not supported"],
  [["--listen-raw=x"], "--listen-raw is not supported"],
  [["--listen-https=x"], "--listen-https is not supported"],
  [["--url=x"], "--url is not supported"],
])("%j is refused, and nothing is made", (args, reason) => {
  const { cwd, remote } = workplace();
  expect(remote(args)).toMatchObject({ status: 1, stderr: expect.stringContaining(reason) });
  expect(existsSync(`${cwd}/x.journal`)).toBe(false);
});
