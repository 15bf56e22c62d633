import { expect, test } from "bun:test";
import { writeFiles } from "../../testdata/rig/guest/images.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { checkFacilities } from "./facilities.ts";

function states(files) {
  const root = scratchDirectory();
  writeFiles(root, files);
  return Object.fromEntries(checkFacilities("6.1", { root }).map(({ name, state }) => [name, state]));
}

test("an empty machine lacks everything", () => {
  expect(new Set(Object.values(states({})))).toEqual(new Set(["missing"]));
});

test("a facility is running, built in, a module, or missing", () => {
  const found = states({
    "proc/filesystems": "nodev\tsysfs\n\text4\n\txfsx\n",
    "dev/tpmrm0": "",
    "sys/class/hidraw/hidraw0": "",
    "sys/module/loop/refcnt": "0\n",
    "lib/modules/6.1/modules.builtin": "kernel/drivers/md/dm-crypt.ko\n",
    "lib/modules/6.1/modules.dep":
      "kernel/fs/btrfs/btrfs.ko.xz: kernel/fs/erofs.ko.xz\nkernel/drivers/md/dm_mod.ko:\nkernel/loop.ko.zst:\n",
    "lib/modules/5.0/modules.dep": "kernel/fs/xfs/xfs.ko:\n",
  });
  expect(found).toMatchObject({ ext4: "present", tpm: "present", hidraw: "present", "dm-crypt": "present" });
  expect(found).toMatchObject({ btrfs: "loadable", "device-mapper": "loadable", "mapper-control": "loadable" });
  // Loading a module again makes no node in a container's /dev.
  expect(found).toMatchObject({ xfs: "missing", erofs: "missing", "loop-control": "missing" });
});
