import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const udevadm = (...args) => sdbox(["udevadm", ...args]);
const VERBS = "info trigger settle wait lock monitor control verify cat test test-builtin".split(" ");

function rulesFile(content) {
  const path = `${scratchDirectory()}/a.rules`;
  writeFileSync(path, content);
  return path;
}

test.each([["--version"], ["-V"], ["version"], ["info", "--version"]])("%s prints a bare integer", (...args) => {
  expect(udevadm(...args)).toEqual({ status: 0, stdout: "257\n", stderr: "" });
});

test.each(VERBS)("%s has help of its own", (verb) => {
  expect(udevadm(verb, "--help").stdout).toStartWith(`udevadm ${verb} `);
});

test.each([
  [[], "A command is needed"],
  [["hwdb"], "give --update or --test"],
  [["info"], "A device is needed"],
  [["info", "null"], "expected a path in /dev or /sys"],
  [["info", "/dev/no-such"], "/dev/no-such: No such device"],
  [["info", "-q", "x"], "expected one of name, symlink"],
  [["info", "-x", "--value", "/dev/null"], "cannot be combined"],
  [["trigger", "-n", "-t", "failed"], "expected one of devices"],
  [["settle", "-t", "soon"], "expected a time span"],
  [["control", "-p", "A"], "expected KEY=VALUE"],
  [["wait", "/tmp/a"], "expected a path in /dev or /sys, or UUID="],
  [["wait", "-t", "0.05", "/dev/no-such"], "Timed out after 50ms: /dev/no-such has not appeared"],
  [["lock", "-d", "/dev/null", "true"], "Block device required"],
  [["test-builtin", "xyz", "/dev/null"], "Unknown builtin"],
  [["info", "/sys/devices"], "/sys/devices: No such device"],
  [["test-builtin", "blkid", "/dev/null"], "neither a block device nor a UBI volume"],
  [["test-builtin", "", "/dev/null"], "A builtin and a device are needed"],
  [["test-builtin", "nothing", "/dev/null"], "Unknown builtin 'nothing'"],
])("%j fails with one line", (args, message) => {
  const { status, stdout, stderr } = udevadm(...args);
  expect({ status, stdout }).toEqual({ status: 1, stdout: "" });
  expect(stderr).toMatch(new RegExp(`^.*${RegExp.escape(message)}.*\n$`));
});

test("info finds a device by any of its names", () => {
  const names = [
    "/dev/null",
    "/sys/class/mem/null",
    "dev-null.device",
    "c1:3",
    "--name=null",
    "--path=/class/mem/null",
  ];
  expect(udevadm("info", "-q", "path", ...names).stdout).toBe("/devices/virtual/mem/null\n".repeat(names.length));
});

test("an empty --property selects nothing", () => {
  expect(udevadm("info", "-q", "property", "--property=", "/dev/null")).toEqual({ status: 0, stdout: "", stderr: "" });
});

test("verify names the file, the line and the cause", () => {
  const path = rulesFile(
    '# a\nKERNEL="a", \\\n  NAME="b"\nGOTO="end", ENV{A}="%q"\nKERNEL=="a",NAME="b"\nNAME="a" # b',
  );
  const { status, stdout, stderr } = udevadm("verify", path);
  expect({ status, stdout }).toEqual({ status: 1, stdout: expect.stringContaining("Success: 0\n  Fail:    1\n") });
  expect(stderr.replaceAll(path, "F").split("\n")).toEqual([
    "F:3: error: KERNEL does not take =, only == !=; the rule is dropped",
    "F:4: error: in the value of ENV, %q is not a substitution (write %% for the character)",
    'F:4: error: no LABEL="end" follows in this file',
    "F:5: style: white space is missing between two keys",
    "F:6: style: a comma is missing between two keys",
    "F:6: error: a comment must be on a line of its own; the rule is dropped",
    "",
  ]);
});

test("verify passes what udevd can read, and names the encodings that it cannot", () => {
  const text = 'KERNEL=="a", \\\n  ENV{A}="é"\n';
  const verdict = (content) => udevadm("verify", "--no-summary", rulesFile(content)).stderr.replace(/^.*error: /, "");
  for (const content of [text.trimEnd(), text.replaceAll("\n", "\r\n"), Buffer.from(text, "latin1")]) {
    expect(verdict(content)).toBe("");
  }
  expect(verdict(`\ufeff${text}`)).toMatch(/^udevd cannot read past the byte-order mark.*\n$/);
  expect(verdict(Buffer.from(`\ufeff${text}`, "utf16le"))).toMatch(/^udevd cannot read UTF-16.*\n$/);
  expect(verdict(`NAME="${"a".repeat(20_000)}"`)).toStartWith("the line is longer than 16383 bytes");
});
