import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchDirectory } from "../scratch.ts";
import { addBusybox, bootGuest, packInitrd } from "./mod.ts";

test("a direct boot has the files, disks, devices and console that were asked for", async () => {
  const disk = join(scratchDirectory(), "disk.img");
  writeFileSync(disk, Buffer.alloc(2 ** 20));
  const { checks, output } = await bootGuest({
    files: { "a/b": "content" },
    disks: { data: disk },
    shares: [import.meta.dir],
    cmdline: "marker=1",
    qemuArguments: ["-drive", "if=none,id=n,driver=null-co", "-device", "nvme,drive=n,serial=n1"],
    dialogue: [{ prompt: "Name? ", answer: "typed\r" }],
    checks: {
      results: "cat a/b; echo complaint >&2; exit 3",
      tools: "sdbox bootctl --version; /sdbox/links/bootctl --version; bootctl --version",
      share: `cd ${import.meta.dir} && ls init.sh && touch init.sh`,
      disk: "printf written >/dev/disk/by-id/virtio-data",
      device: "modprobe nvme; cat /sys/class/nvme/nvme0/serial",
      console: 'read -rp "Name? " <>/dev/ttyS0 2>&0; echo "$REPLY"; cp /proc/cmdline /rig/out/',
    },
  });
  expect(checks.results).toEqual({ status: 3, stdout: "content", stderr: "complaint\n" });
  expect(checks.tools.stdout).toMatch(/^(systemd 257 \(257-sdbox.*\n.*\n){2}systemd 257 \(257\.\d/);
  expect(readFileSync(disk, "latin1")).toStartWith("written");
  expect(checks.share).toMatchObject({ stdout: "init.sh\n", stderr: expect.stringContaining("Read-only") });
  expect(checks.device.stdout).toStartWith("n1");
  expect(checks.console.stdout).toBe("typed\n");
  expect(readFileSync(join(output, "cmdline"), "utf8")).toEndWith(" marker=1\n");
});

test("a test's own initrd runs until the console shows what was waited for", async () => {
  const tree = scratchDirectory();
  addBusybox(tree);
  writeFileSync(join(tree, "init"), "#!/busybox/sh\necho arrived\n/busybox/sleep 1000\n", { mode: 0o755 });
  const initrd = join(scratchDirectory(), "initrd");
  packInitrd(tree, initrd);
  expect((await bootGuest({ initrd, stopAt: "arrived" })).console).toContain("arrived");
});
