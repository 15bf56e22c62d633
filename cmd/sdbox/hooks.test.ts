import { expect, test } from "bun:test";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { writeFiles } from "../../testdata/rig/guest/images.ts";
import { mustRun, SDBOX, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const filesIn = (directory) =>
  mustRun(["find", directory, "-type", "f", "-printf", "%P\n"]).split("\n").filter(Boolean);

test.each([
  ["initramfs-tools", "hooks/sdbox"],
  ["dracut", "91sdbox/module-setup.sh"],
])("the scripts for %s are written, name this executable, and are removed again", (generator, main) => {
  const directory = scratchDirectory();
  writeFiles(directory, { other: "stays", [main]: "not ours" });
  expect(sdbox(["hooks", generator, directory])).toMatchObject({ status: 1, stderr: expect.stringContaining(main) });
  expect(filesIn(directory)).toHaveLength(2);

  expect(sdbox(["hooks", "--force", generator, directory]).status).toBe(0);
  expect(sdbox(["hooks", generator, directory])).toEqual({ status: 0, stdout: "", stderr: "" });
  for (const path of filesIn(directory).filter((name) => name !== "other")) {
    expect(statSync(join(directory, path)).mode & 0o777).toBe(0o755);
    expect(readFileSync(join(directory, path), "utf8")).not.toMatch(/@[A-Z]+@/);
    mustRun(["bash", "-n", join(directory, path)]);
  }
  expect(readFileSync(join(directory, main), "utf8")).toContain(`SDBOX='${SDBOX}'\n`);

  expect(sdbox(["hooks", "--remove", generator, directory])).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(filesIn(directory)).toEqual(["other"]);
});

test.each([[[]], [["dracut"]], [["mkinitcpio", "d"]], [["dracut", "d", "--shared"]], [["unlock", "--remove"]]])(
  "hooks %j is a usage error",
  (args) => {
    const cwd = scratchDirectory();
    expect(sdbox(["hooks", ...args], { cwd })).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^Expected /),
    });
    expect(filesIn(cwd)).toEqual([]);
  },
);
