import { expect, test } from "bun:test";
import { sdbox } from "../../testdata/rig/run.ts";
import { firmwareLog, pcrAfter, stubEvents, userLog } from "../../testdata/tpm/boot.ts";
import { fileWith, ukiWith } from "../../testdata/tpm/files.ts";

const BOOTED = { ".linux": "kernel", ".cmdline": "quiet", ".initrd": "initrd" };
const uki = ukiWith(BOOTED);

function logs(events, words) {
  const all = [{ pcr: 4, data: "loader", description: "" }, ...events];
  return [userLog(words), firmwareLog(all)].map((log) => `--event-log=${fileWith(log)}`);
}

const verify = (path, ...args) => sdbox(["systemd-measure", "verify", `--uki=${path}`, ...args]);

function verdict(path, { events = stubEvents(BOOTED), words = [] as string[], args = [] as string[] } = {}) {
  const { status, stdout } = verify(path, "--json=short", ...logs(events, words), ...args);
  const result = JSON.parse(stdout);
  expect(status).toBe(result.match ? 0 : 1);
  return result;
}

test.each([[[]], [["enter-initrd"]], [["enter-initrd", "leave-initrd", "sysinit", "ready", "shutdown", "final"]]])(
  "names the phase path %j",
  (words) => {
    expect(verdict(uki, { words })).toEqual({
      ...{ match: true, uki, profile: 0, pcr: 11, bank: "sha256", hash: pcrAfter("sha256", BOOTED, words) },
      ...{ phase: words.join(":"), difference: null, logsExplainPcr: true },
    });
  },
);

test("says it in words, from the firmware's log alone and in the bank asked for", () => {
  const log = `--event-log=${fileWith(firmwareLog(stubEvents(BOOTED)))}`;
  expect(verify(uki, log, "--bank=sha1")).toEqual({
    status: 0,
    stdout: `PCR 11 (sha1) comes from ${uki}\nPhase <:>\n`,
    stderr: "",
  });
  const other = verify(ukiWith({ ...BOOTED, ".cmdline": "debug" }), log);
  expect(other).toMatchObject({ status: 1, stdout: expect.stringContaining("Section .cmdline differs") });
});

test.each([
  ["section", ".cmdline", { ...BOOTED, ".cmdline": "debug", ".initrd": "other" }],
  ["missing-section", ".osrel", { ...BOOTED, ".osrel": "ID=x" }],
  ["missing-section", ".sbat", { ...BOOTED, ".sbat": "sbat" }],
  ["extra-section", ".cmdline", { ".linux": "kernel", ".initrd": "initrd" }],
  ["extra-section", ".initrd", { ".linux": "kernel", ".cmdline": "quiet" }],
])("names the first difference: %s %s", (kind, name, sections) => {
  expect(verdict(ukiWith(sections), { words: ["enter-initrd"] })).toMatchObject({
    phase: null,
    difference: { kind, name },
  });
});

test("names a phase word that leaves the expected paths", () => {
  const words = ["enter-initrd", "custom"];
  const difference = { kind: "phase", name: "custom", expected: ["leave-initrd"] };
  expect(verdict(uki, { words })).toMatchObject({ phase: "enter-initrd", difference });
  expect(verdict(uki, { words, args: ["--phase=a", "--phase=enter-initrd:custom:more"] }).phase).toBe(
    "enter-initrd:custom",
  );
  expect(verdict(uki, { words, args: ["--phase=enter-initrd"] }).difference).toMatchObject({
    name: "custom",
    expected: [],
  });
});

test("finds the profile and device tree that were booted, and compares with those", () => {
  const image = (cmdline) =>
    ukiWith(
      { ".linux": "k", ".cmdline": "booted", ".dtbauto": "a" },
      { ".dtbauto": "b", ".profile": "ID=a" },
      { ".profile": "ID=b", ".cmdline": cmdline },
    );
  const events = stubEvents({ ".linux": "k", ".cmdline": "booted", ".profile": "ID=b", ".dtbauto": "b" });
  expect(verdict(image("booted"), { events })).toMatchObject({ match: true, profile: 1 });
  expect(verdict(image("other"), { events })).toMatchObject({ profile: 1, difference: { name: ".cmdline" } });
  expect(verdict(image("booted"), { events, args: ["--uki-profile=a"] }).difference.name).toBe(".profile");
});

test("reports a boot without a stub, and keeps a log's text from the terminal", () => {
  expect(verdict(uki, { events: [] }).difference.kind).toBe("unmeasured");
  const foreign = { pcr: 11, data: "x", description: "\x1b[2Jfake\n" };
  expect(verify(uki, ...logs([foreign], [])).stdout).toContain("The boot measured \\x1b[2Jfake\\x0a,");
});

const whole = firmwareLog(stubEvents(BOOTED));

test.each([
  ["it is empty", [""]],
  ["is for no PCR that exists", ["just some text, long enough to be taken for an event"]],
  ["is cut short", [whole.subarray(0, -5)]],
  ["expected one firmware log", [userLog(["a"])]],
  ["record 2 of", [whole, userLog(["a", "b"]).slice(0, -9)]],
])("refuses a malformed log: %s", (cause, contents) => {
  const result = verify(uki, ...contents.map((content) => `--event-log=${fileWith(content)}`));
  expect(result).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining(cause) });
});
