import { expect, test } from "bun:test";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { mustRun } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { dissectImage } from "./dissect.ts";
import { OPEN_POLICY } from "./policy.ts";

test.each([
  ["truncate -s 8M $0; echo type=L | sfdisk -qX gpt $0; truncate -s 4M $0", "has been cut short"],
  ["truncate -s 8M $0; echo ,,83,* | sfdisk -q $0; truncate -s 4M $0", "cut short"],
  ["seq 100000 | gzip >$0", "its format is gzip"],
  ["printf 'QFI\\373' >$0; truncate -s 1M $0", "its format is qcow2"],
  ["truncate -s 1M $0", "neither a partition table nor a file system"],
  ["mkdir $0", "a directory goes with --root"],
])("the refusal of `%s` names the cause", (script, reason) => {
  const path = `${scratchDirectory()}/image`;
  mustRun(["sh", "-ec", script, path]);
  using image = open(path, O_RDONLY);
  expect(() => dissectImage(image, { policy: OPEN_POLICY })).toThrow(reason);
});
