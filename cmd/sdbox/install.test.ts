import { expect, test } from "bun:test";
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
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

/** Debian's, in which udevadm is the daemon too when it is called by that name. */
function debianWith(target) {
  const top = scratchDirectory();
  for (const directory of ["bin", "sbin", "lib/systemd"]) mkdirSync(`${top}/usr/${directory}`, { recursive: true });
  for (const name of ["bin", "lib"]) symlinkSync(`usr/${name}`, `${top}/${name}`);
  writeFileSync(`${top}/usr/bin/udevadm`, '#!/bin/sh\necho "real $(basename "$0")"', { mode: 0o755 });
  symlinkSync(target, `${top}/usr/lib/systemd/systemd-udevd`);
  symlinkSync("../lib/systemd/systemd-udevd", `${top}/usr/sbin/udevd`);
  const listing = () => run(["find", top, "!", "-type", "d", "-printf", "%P %s %l\n"]).stdout.split("\n").sort();
  return { top, bin: `${top}/usr/bin`, daemon: `${top}/usr/lib/systemd/systemd-udevd`, listing };
}

test("the daemon that links to a replaced udevadm keeps working, and uninstall puts everything back", () => {
  const { top, bin, daemon, listing } = debianWith("../../bin/udevadm");
  const before = listing();
  const { status, stderr } = sdbox(["install", "--force", `${top}/bin`]);
  expect([status, stderr]).toEqual([0, expect.stringContaining(`${daemon} goes on running the old `)]);
  expect(sdbox(["install", "--force", bin])).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(run([`${bin}/udevadm`, "--version"]).stdout).toBe("257\n");
  expect([daemon, `${top}/usr/sbin/udevd`].map((path) => run([path]).stdout)).toEqual([
    "real systemd-udevd\n",
    "real udevd\n",
  ]);
  expect(sdbox(["uninstall", bin])).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(listing()).toEqual(before);
});

test("an absolute link counts from the top of a staged system, and a program that came since is not put back over", () => {
  const { bin, daemon } = debianWith("/bin/udevadm");
  expect(sdbox(["install", "--force", bin]).status).toBe(0);
  expect(readlinkSync(daemon)).toBe("/bin/.udevadm.before-sdbox");
  unlinkSync(`${bin}/udevadm`);
  writeFileSync(`${bin}/udevadm`, "upgraded");
  expect(sdbox(["uninstall", bin]).status).toBe(0);
  expect([readlinkSync(daemon), readFileSync(`${bin}/udevadm`, "utf8"), readdirSync(bin)]).toEqual([
    "/bin/udevadm",
    "upgraded",
    ["udevadm"],
  ]);
});

test("where the old program is lost, uninstall names the link that it leaves dangling", () => {
  const { bin, daemon } = debianWith("../../bin/udevadm");
  unlinkSync(`${bin}/udevadm`);
  symlinkSync("sdbox", `${bin}/udevadm`);
  expect(sdbox(["uninstall", bin]).stderr).toStartWith(`${daemon} now leads nowhere`);
});
