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

test("without the JIT there is one line and no stack trace", () => {
  const { status, stderr } = shell("ulimit -v 2000000; $SDBOX --version");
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
