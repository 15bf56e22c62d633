import { expect, test } from "bun:test";
import { lstatSync, mkdirSync, readdirSync, readFileSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { run, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { TOOLS } from "../tools.ts";

const filesIn = (top) => run(["find", ".", "!", "-type", "d"], { cwd: top }).stdout.split("\n").filter(Boolean).sort();

test("install places every tool, also over itself, and uninstall removes just that", () => {
  const top = scratchDirectory();
  mkdirSync(`${top}/bin`);
  writeFileSync(`${top}/bin/other`, "");
  const places = [`${top}/bin`, `--share=${top}/share`, `--libexec=${top}/lib/systemd`];
  expect(sdbox(["install", "--with=all", ...places])).toEqual({ status: 0, stdout: "", stderr: "" });
  for (const name of sdbox(["--list"]).stdout.trim().split("\n")) {
    expect(run([`${top}/bin/${name}`, "--version"]).stdout).toContain("257");
    expect(readFileSync(`${top}/share/man/man1/${name}.1`, "utf8")).toContain(`.TH "${name.toUpperCase()}" 1`);
  }
  for (const { name } of TOOLS.filter(({ libexec }) => libexec))
    expect(readlinkSync(`${top}/lib/systemd/${name}`)).toBe("../../bin/sdbox");
  expect(readdirSync(`${top}/bin`)).not.toContain("cryptsetup");

  expect(run([`${top}/bin/sdbox`, "install", "--cryptsetup", ...places]).status).toBe(0);
  expect(readlinkSync(`${top}/bin/cryptsetup`)).toBe("sdbox");
  expect(run([`${top}/bin/sdbox`, "uninstall", ...places]).status).toBe(0);
  expect(filesIn(top)).toEqual(["./bin/other"]);
});

test("a later tool and its manual come only on request", () => {
  const top = scratchDirectory();
  const first =
    "bootctl journalctl sdbox systemd-cryptenroll systemd-cryptsetup systemd-measure systemd-pcrextend systemd-tmpfiles udevadm".split(
      " ",
    );
  const args = ["install", `${top}/bin`, `--share=${top}`];
  expect(sdbox(args).status).toBe(0);
  expect(readdirSync(`${top}/bin`).sort()).toEqual([...first, "measure", "systemd-pcrphase", "tmpfiles"].sort());
  expect(readdirSync(`${top}/man/man1`).sort()).toEqual(first.map((name) => `${name}.1`));

  const added = TOOLS.filter(({ since }) => since)
    .slice(0, 2)
    .map(({ name }) => name);
  expect(sdbox([...args, `--with=${["udevadm", ...added]}`]).status).toBe(0);
  expect(readdirSync(`${top}/man/man1`).sort()).toEqual([...first, ...added].map((name) => `${name}.1`).sort());
  expect(sdbox([...args, "--with=all,init"]).stderr).toStartWith("Unknown tool 'init'");
});

test("what is not ours is kept, by install without --force and by uninstall", () => {
  const top = scratchDirectory();
  writeFileSync(`${top}/sdbox`, "#!/bin/sh\ntouch ran", { mode: 0o755 });
  symlinkSync("/usr/bin/true", `${top}/udevadm`);
  const refused = sdbox(["install", top], { cwd: top });
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining(`${top}/sdbox, ${top}/udevadm\n`) });
  expect(sdbox(["uninstall", top]).status).toBe(0);
  expect(filesIn(top)).toEqual(["./sdbox", "./udevadm"]);

  expect(sdbox(["install", "--force", top]).status).toBe(0);
  expect([readlinkSync(`${top}/udevadm`), lstatSync(`${top}/sdbox`).size > 1e6]).toEqual(["sdbox", true]);
});
