import { expect, test } from "bun:test";
import { sdbox } from "../../testdata/rig/run.ts";

test("no verb gives the help", () => {
  expect(sdbox(["systemd-cryptsetup"])).toMatchObject({ status: 0, stdout: expect.stringContaining("attach VOLUME") });
});

test.each([
  ["systemd-cryptsetup open a b", "Unknown verb 'open'"],
  ["systemd-cryptsetup attach a b c d e", "Wrong number of arguments"],
  ["systemd-cryptsetup detach", "use: detach VOLUME"],
  ["systemd-cryptsetup attach --all a", "Option --all goes with attach"],
  ["systemd-cryptsetup detach a/b", "Cannot use 'a/b' as a volume's name"],
  ["systemd-cryptsetup attach nameless", "no source is given"],
  ["systemd-cryptsetup verify /dev/null - plain", "plain mode has nothing to check"],
  ["cryptsetup luksFormat --pbkdf x /dev/null", "The verb 'luksFormat' is not supported"],
  ["cryptsetup -q --pbkdf x luksFormat /dev/null", "The verb 'luksFormat' is not supported"],
  ["cryptsetup -d verify open /dev/null", "needs a device and a name"],
  ["cryptsetup status /dev/null", "expected the name of a mapping"],
  ["cryptsetup -q resize v", "The verb 'resize' is not supported"],
  ["cryptsetup open /dev/null", "needs a device and a name"],
])("%s", (line, message) => {
  const { status, stdout, stderr } = sdbox(line.split(" "), {
    env: { SYSTEMD_CRYPTTAB: "/dev/null", SYSTEMD_PROC_CMDLINE: "" },
  });
  expect([status, stdout, stderr.split("\n")]).toEqual([1, "", [expect.stringContaining(message), ""]]);
});
