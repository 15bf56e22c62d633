import { expect, test } from "bun:test";
import { sdbox } from "../../testdata/rig/run.ts";

test.each([
  [["systemd-journald", "a", "b"], "Unexpected 'b'"],
  [["systemd-journald", "../a"], "Cannot use the namespace '../a'"],
  [["systemd-cat", "--namespace=../a", "true"], "Cannot use the namespace '../a'"],
  [["systemd-cat", "-p", "8", "true"], "a level from emerg to debug"],
  [["systemd-cat", "-t", "two\nlines", "true"], "Cannot use the identifier"],
])("%j is refused before anything is touched", (args, cause) => {
  expect(sdbox(args)).toEqual({ status: 1, stdout: "", stderr: expect.stringContaining(cause) });
});
