import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { dynamicSymbols, MUSL_LOADER, muslExecutable, withMusl } from "../rig/musl.ts";
import { mustRun, PROJECT, projectFiles, run, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { playScenario, SCENARIOS } from "./scenarios.ts";

/** These expect the executable's libraries to be those of the process that runs the tests. */
const FOR_GLIBC = /system\.test|sdbox\/(bundle|doctor|initrd)\.test/;

test("the quick suite's command-line tests pass on the musl build", () => {
  const files = projectFiles(".test.ts", ["cmd/"]).filter((file) => !FOR_GLIBC.test(file));
  const env = { SDBOX_SEED: process.env.SDBOX_SEED, HOME: process.env.HOME };
  const { status, stderr } = withMusl([process.execPath, "test", "--timeout=600000", "--only-failures", ...files], {
    env,
    timeoutMs: 1_000_000,
  });
  expect(stderr).toMatch(/^ \d{3,} pass\n 0 fail$/m);
  expect(status).toBe(0);
});

test.each(Object.keys(SCENARIOS))("%s does on musl what it does on glibc", (name) => {
  const { stdout } = playScenario(SCENARIOS[name], [SDBOX]);
  expect(playScenario(SCENARIOS[name], [muslExecutable()], withMusl)).toEqual({ status: 0, stdout, stderr: "" });
});

test.each(["Europe/Berlin", "EST5EDT", "CET-1CEST,M3.5.0,M10.5.0/3", "<+0545>-5:45"])(
  "times in %s are those of glibc",
  (TZ) => {
    // Winter, summer, and the hours that Europe and America skip.
    const times = [
      "2026-01-15 12:00",
      "2026-07-15 12:00",
      "2026-03-29 02:30",
      "2026-03-08 02:30",
      "2026-07-15 12:00 Asia/Tokyo",
    ];
    const show = (runner, executable) =>
      runner([executable, "systemd-analyze", "timestamp", ...times], { env: { TZ } }).stdout.match(
        /(Normalized form|UNIX seconds): .*/g,
      );
    expect(show(run, SDBOX)).toHaveLength(2 * times.length);
    expect(show(withMusl, muslExecutable())).toEqual(show(run, SDBOX));
  },
);

test("every function that is looked up in libc is in musl, and in the oldest glibc that Bun runs on", () => {
  const text = projectFiles(".ts", ["native/"])
    .map((file) => readFileSync(join(PROJECT, file), "utf8"))
    .join("\n");
  const tables = text.match(/\blibc\.functions\(\{.*?\}\);/gs).join("\n");
  const names = new Set([...tables.match(/\w+(?=: \{\s+args)/g), ...text.match(/(?<=\blibc\.address\(")\w+/g)]);
  const versions = mustRun(["nm", "--dynamic", "--defined-only", "/lib/x86_64-linux-gnu/libc.so.6"]).matchAll(
    /(\w+)@+GLIBC_2\.(\d+)/g,
  );
  const old = new Set(versions.flatMap(([, name, minor]) => (Number(minor) <= 17 ? [name] : [])));
  // Its absence is how musl is known.
  names.delete("gnu_get_libc_version");
  expect(names.size).toBeGreaterThan(80);
  expect([...names.difference(old.intersection(dynamicSymbols(MUSL_LOADER)))]).toEqual([]);
});

test("doctor and initrd find musl's libraries", () => {
  const tree = scratchDirectory();
  const findings = JSON.parse(withMusl([muslExecutable(), "doctor", "--json", "journalctl"]).stdout);
  expect(findings.find(({ name }) => name === "liblzma.so.5")).toMatchObject({
    state: "present",
    detail: "/usr/lib/x86_64-linux-gnu/liblzma.so.5",
  });
  expect(withMusl([muslExecutable(), "initrd", "--library=libnone.so.1", tree]).stderr).toEndWith(
    "libnone.so.1: it is not installed\n",
  );
  expect(withMusl([muslExecutable(), "initrd", tree, "journalctl"])).toEqual({ status: 0, stdout: "", stderr: "" });
  const read = ["journalctl", "--file", "-", "-o", "cat"];
  const input = readFileSync(join(PROJECT, "testdata/journals/xz.journal"));
  mustRun(["mkdir", `${tree}/tmp`]);
  expect(run(["chroot", tree, "/usr/bin/sdbox", ...read], { input })).toEqual(run([SDBOX, ...read], { input }));
});
