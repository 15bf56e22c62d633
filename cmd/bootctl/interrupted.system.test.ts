// Whenever a change is cut short, by a kill or a full disk, every file must be whole and every entry bootable.

import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { NATIVE } from "../../testdata/boot/pe.ts";
import { bootctl, filesBelow, loaderImage, makeSystem, SOURCES, TRUSTED_PATHS } from "../../testdata/boot/tree.ts";
import { run, SDBOX } from "../../testdata/rig/run.ts";

const MAIN = `efi/EFI/systemd/systemd-boot${NATIVE}.efi`;
const FALLBACK = `efi/EFI/BOOT/BOOT${NATIVE.toUpperCase()}.EFI`;
const [OLD, NEW, SHIM] = ["systemd-boot 256", "systemd-boot 257", "shim 15"].map((info) => loaderImage(info));
const SYSTEM = {
  [`${SOURCES}/systemd-boot${NATIVE}.efi`]: NEW,
  [MAIN]: OLD,
  [FALLBACK]: OLD,
  "efi/loader/random-seed": "s".repeat(32),
  "efi/loader/entries/a.conf": "linux /os/a\ninitrd /os/i",
  "efi/loader/entries/b.conf": "linux /os/b\ninitrd /os/j",
  ...Object.fromEntries([..."abij"].map((name) => [`efi/os/${name}`, name])),
};

const FAULTS = [
  ...["write", "fsync", "renameat", "renameat2", "unlinkat"].map((call) => [call, "signal=KILL"]),
  ...["mkdirat", "fsync", "renameat", "renameat2"].map((call) => [call, "error=ENOSPC"]),
];

function expectBootable(root, fallbacks) {
  const read = (path) => readFileSync(`${root}/${path}`);
  expect([OLD, NEW]).toContainEqual(read(MAIN));
  expect(fallbacks).toContainEqual(read(FALLBACK));
  if (fallbacks.includes(SHIM))
    expect(read(existsSync(`${root}/${FALLBACK}.displaced`) ? `${FALLBACK}.displaced` : FALLBACK)).toEqual(SHIM);
  expect(read("efi/loader/random-seed")).toHaveLength(32);
  expect(bootctl(root, ["check"])).toMatchObject({ status: 0 });
}

test.each([
  [["install"], SHIM],
  [["update", "--graceful"], OLD],
  [["random-seed"], OLD],
  [["unlink", "a.conf"], OLD],
])("%j, stopped at each system call that changes the disk", (args, fallback) => {
  let interruptions = 0;
  for (const [call, fault] of FAULTS) {
    for (let nth = 1; ; nth++) {
      const root = makeSystem({ ...SYSTEM, [FALLBACK]: fallback });
      const strace = ["strace", "-qq", "-e", `trace=${call}`, "-e", `inject=${call}:${fault}:when=${nth}`];
      const { status, stderr } = run([...strace, SDBOX, "bootctl", `--root=${root}`, ...args], { env: TRUSTED_PATHS });
      if (!/INJECTED|killed by/.test(stderr)) break;
      interruptions++;
      expect(status).toBe(fault === "signal=KILL" ? 137 : 1);
      expectBootable(root, [fallback, NEW]);
      expect(bootctl(root, args).status).toBe(0);
      expect(filesBelow(`${root}/efi`).filter((path) => path.includes(".#"))).toEqual([]);
    }
  }
  expect(interruptions).toBeGreaterThan(5);
});

test("install on an ESP with any amount of room leaves whole files and no leftovers", () => {
  const script = `
    mount -t tmpfs -o size=256k none "$1/mount" && cp -r "$1/efi/." "$1/mount" || exit
    head -c $(($(df -B1 --output=avail "$1/mount" | tail -1) - $2)) /dev/zero >"$1/mount/filler"
    SYSTEMD_ESP_PATH=/mount "$3" bootctl --root="$1" install; status=$?
    cp -r "$1/mount/." "$1/efi"; exit $status`;
  const statuses = [0, 1, 2, 3, 4, 5].map((pages) => {
    const root = makeSystem({ ...SYSTEM, [FALLBACK]: SHIM, "mount/.keep": "" });
    const { status, stderr } = run([
      "unshare",
      "--mount",
      "bash",
      "-c",
      script,
      "bash",
      root,
      String(pages * 4096),
      SDBOX,
    ]);
    if (status !== 0) expect(stderr).toMatch(/Cannot write .*\/mount\/[\w/.-]+: No space left on device\n$/);
    expectBootable(root, [SHIM, NEW]);
    expect(filesBelow(`${root}/efi`).filter((path) => path.includes(".#"))).toEqual([]);
    return status;
  });
  expect(new Set(statuses)).toEqual(new Set([1, 0]));
});

test("unlink and cleanup leave alone what is mounted below the partition", () => {
  const root = makeSystem({
    "boot/loader/entries/a.conf": "linux /testos/esp/k",
    "boot/loader/entries/b.conf": "",
    "boot/testos/esp/.keep": "",
    "other/k": "",
  });
  const script = `mount --bind "$1/other" "$1/boot/testos/esp" && "$2" bootctl --root="$1" unlink a.conf && "$2" bootctl --root="$1" cleanup`;
  expect(run(["unshare", "--mount", "bash", "-c", script, "bash", root, SDBOX], { env: TRUSTED_PATHS }).status).toBe(0);
  expect(filesBelow(`${root}/other`)).toEqual(["k"]);
});

test("a script that holds the ESP's lock itself is not stuck", () => {
  const root = makeSystem(SYSTEM);
  expect(
    run(["flock", `${root}/efi`, SDBOX, "bootctl", `--root=${root}`, "update"], { env: TRUSTED_PATHS }).status,
  ).toBe(0);
});

test("with getrandom giving only zeros, the new seed still carries the old one", () => {
  const root = makeSystem(SYSTEM);
  const trace = (target, ...more) =>
    run(["strace", "-qq", "-e", "trace=getrandom", ...more, SDBOX, "bootctl", `--root=${target}`, "random-seed"], {
      env: TRUSTED_PATHS,
    });
  const calls = trace(makeSystem(SYSTEM)).stderr.match(/^getrandom.*/gm);
  trace(root, "-e", `inject=getrandom:retval=32:when=${calls.findLastIndex((call) => call.includes(", 32, 0)")) + 1}`);
  const expected = Bun.SHA256.hash(
    Buffer.concat([Buffer.alloc(32), Buffer.from(SYSTEM["efi/loader/random-seed"])]),
    "hex",
  );
  expect(readFileSync(`${root}/efi/loader/random-seed`, "hex")).toBe(expected);
});
