import { expect, test } from "bun:test";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { SERVICES } from "../../core/daemon/services/table.ts";
import { mustRun, SDBOX, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const DAEMONS = SERVICES.map(({ tool }) => tool);

test.each(["openrc", "runit", "sysvinit"])("the services for %s are written and removed again", (init) => {
  const directory = scratchDirectory();
  const written = sdbox(["hooks", init, directory, ...DAEMONS]);
  expect(written).toMatchObject({ status: 0, stderr: expect.stringContaining("To start it at boot: ") });
  expect(readdirSync(directory).sort()).toEqual(SERVICES.map(({ name }) => name).sort());
  for (const path of mustRun(["find", directory, "-type", "f"]).trim().split("\n")) {
    expect(statSync(path).mode & 0o777).toBe(0o755);
    expect(readFileSync(path, "utf8")).toContain(`'${SDBOX}'`);
    mustRun(["sh", "-n", path]);
  }
  expect(sdbox(["hooks", "--remove", init, directory, ...DAEMONS]).status).toBe(0);
  expect(readdirSync(directory)).toEqual([]);
});

test.each([[[]], [["systemd-journald", "sshd"]]])("the daemons %j are a usage error", (daemons) => {
  const directory = scratchDirectory();
  const result = sdbox(["hooks", "runit", directory, ...daemons]);
  expect(result).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("there are services for systemd-journald"),
  });
  expect(readdirSync(directory)).toEqual([]);
});
