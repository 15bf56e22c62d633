import { expect, test } from "bun:test";
import { symlinkSync, writeFileSync } from "node:fs";
import { run, SDBOX, sdbox, shell } from "../testdata/rig/run.ts";
import { scratchDirectory } from "../testdata/rig/scratch.ts";
import { TOOLS } from "./tools.ts";

const names = TOOLS.flatMap(({ name, aliases = [] }) => [name, ...aliases]);

test.each(names)("%s is chosen by a link's name and by the first argument", (name) => {
  const link = `${scratchDirectory()}/${name}`;
  symlinkSync(SDBOX, link);
  const help = run([link, "--help"]);
  expect(help).toMatchObject({ status: 0, stderr: "" });
  expect(help.stdout).toContain(name.replace("pcrphase", "pcrextend"));
  expect(sdbox([name, "--help"])).toEqual(help);
});

test("--version has the form that programs parse", () => {
  expect(sdbox(["journalctl", "--version"]).stdout).toMatch(/^systemd 257 \(257-sdbox-[\d.]+\)\n(\+\w+ ?)+\n$/);
});

test("an unknown tool is named, with its bytes made safe", () => {
  const { status, stderr } = shell(String.raw`$SDBOX $'a\xff\e'`);
  expect(status).toBe(1);
  expect(stderr).toStartWith(String.raw`Unknown tool 'a\xff\x1b'; the tools are `);
});

test("neither the working directory nor Bun's variables bring in code", () => {
  const cwd = scratchDirectory();
  writeFileSync(`${cwd}/evil.js`, "console.log('loaded')");
  writeFileSync(`${cwd}/bunfig.toml`, 'preload = ["./evil.js"]');
  writeFileSync(`${cwd}/.env`, "SYSTEMD_COLORS=1");
  const env = { BUN_OPTIONS: "--preload ./evil.js", BUN_BE_BUN: "1", BUN_INSPECT_PRELOAD: "./evil.js" };
  expect(sdbox(["--version"], { cwd, env })).toEqual(sdbox(["--version"]));
});

test("a failed write is an error", () => {
  expect(shell("$SDBOX --version >/dev/full")).toMatchObject({
    status: 1,
    stderr: "Cannot write to standard output: No space left on device\n",
  });
});

test.each([{}, { TZ: "EST5EDT" }])("without the JIT there is one line and no stack trace: %j", (env) => {
  const { status, stderr } = shell("ulimit -v 2000000; $SDBOX --version", { env });
  expect(status).toBe(1);
  expect(stderr).toMatch(/^Cannot call the C library: .*ulimit -v.*\n$/);
});

test("SYSTEMD_LOG_LEVEL and SYSTEMD_LOG_TARGET govern diagnostics", () => {
  const stderrWith = (env) => sdbox(["--bogus"], { env }).stderr;
  expect(stderrWith({ SYSTEMD_LOG_LEVEL: "err", CI: "true", NODE_ENV: "test" })).toBe("Unknown option --bogus\n");
  expect(stderrWith({ SYSTEMD_LOG_LEVEL: "crit" })).toBe("");
  expect(stderrWith({ SYSTEMD_LOG_LEVEL: "debug,console:2" })).toBe("");
  expect(stderrWith({ SYSTEMD_LOG_TARGET: "null" })).toBe("");
  expect(stderrWith({ SYSTEMD_LOG_TARGET: "console-prefixed" })).toBe("<27>Unknown option --bogus\n");
});

test("SYSTEMD_LOG_TIME and SYSTEMD_LOG_TID put the time and the thread before a diagnostic", () => {
  const env = { SYSTEMD_LOG_TIME: "1", SYSTEMD_LOG_TID: "yes", SYSTEMD_LOG_TARGET: "console-prefixed", TZ: "UTC" };
  const before = Math.floor(Date.now() / 1000) * 1000;
  const { stdout: pid, stderr } = shell("printf $$; exec $SDBOX --bogus", { env });
  const [, time, rest] = /^<27>\w{3} (\S+ \S+) UTC (.*)\n$/.exec(stderr);
  expect(rest).toBe(`(${pid}) Unknown option --bogus`);
  expect(Date.parse(`${time}Z`)).toBeWithin(before, Date.now() + 1);
  expect(sdbox(["--bogus"], { env: { SYSTEMD_LOG_TIME: "0", SYSTEMD_LOG_TID: "1" } }).stderr).toMatch(/^\(\d+\) Unk/);
});
