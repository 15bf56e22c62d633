// Nothing here starts the daemon.

import { expect, test } from "bun:test";
import { existsSync, mkdirSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from "node:fs";
import { run, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const RULES = "usr/lib/udev/rules.d";

test("the version is a bare number", () => {
  expect(sdbox(["udevd", "--version"])).toEqual({ status: 0, stdout: "257\n", stderr: "" });
});

test.each(["--children-max=x", "--event-timeout=-1", "--timeout-signal=SIGNONE", "-Nsoon", "operand"])(
  "%s is refused",
  (word) => {
    const { status, stderr } = sdbox(["systemd-udevd", word], { unprivileged: true });
    expect(status).toBe(1);
    expect(stderr).toMatch(/^(Cannot use|Unexpected argument) '.*\n$/);
  },
);

test("it needs root", () => {
  expect(sdbox(["systemd-udevd"], { unprivileged: true }).stderr).toEndWith("Cannot manage devices: that needs root\n");
});

test("our rules pass verify, go in only where no distribution's do their job, and come out again", () => {
  const root = scratchDirectory();
  mkdirSync(`${root}/${RULES}`, { recursive: true });
  writeFileSync(`${root}/${RULES}/60-persistent-storage.rules`, "# theirs\n");
  const { status, stderr } = sdbox(["hooks", "--force", "udev-rules", root]);
  expect({ status, stderr }).toEqual({
    status: 0,
    stderr: expect.stringMatching(/^Leaving out 60-sdbox-disks.rules: .*\n$/),
  });
  expect(readdirSync(`${root}/${RULES}`)).toHaveLength(6);
  expect(sdbox(["hooks", "--remove", "udev-rules", root]).status).toBe(0);
  expect(run(["find", root, "-type", "f"]).stdout).toBe(`${root}/${RULES}/60-persistent-storage.rules\n`);
  expect(readFileSync(`${root}/${RULES}/60-persistent-storage.rules`, "utf8")).toBe("# theirs\n");

  const bare = scratchDirectory();
  sdbox(["hooks", "udev-rules", bare]);
  expect(sdbox(["udevadm", "verify", "-N", "never", `--root=${bare}`])).toMatchObject({ status: 0, stderr: "" });
});

test("an initrd gets the daemon and rules only on request", () => {
  const tree = scratchDirectory();
  const without = "--without=blkid,kmod,acl";
  expect(sdbox(["initrd", without, tree, "udevadm"]).status).toBe(0);
  expect(existsSync(`${tree}/${RULES}`)).toBe(false);
  expect(sdbox(["initrd", without, "--with=systemd-udevd", tree, "udevadm"]).status).toBe(0);
  expect(readlinkSync(`${tree}/usr/lib/systemd/systemd-udevd`)).toEndWith("bin/sdbox");
  expect(readdirSync(`${tree}/${RULES}`)).toContain("95-sdbox-device-mapper-done.rules");
});
