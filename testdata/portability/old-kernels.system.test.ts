import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { muslExecutable, withMusl } from "../rig/musl.ts";
import { PROJECT, projectFiles, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { LAST_CALL_OF_LINUX_3_10, refusing } from "./faults.ts";
import { playScenario, playUdevd, SCENARIOS } from "./scenarios.ts";

const WITHOUT_PROC = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /proc; exec "$@"', "-"];
const ERRNOS = ["ENOSYS", "EPERM"];

test.each(Object.keys(SCENARIOS))("%s does the same when every call newer than Linux 3.10 is refused", (name) => {
  const usual = playScenario(SCENARIOS[name], [SDBOX]);
  expect(usual).toMatchObject({ status: 0, stderr: "", stdout: expect.stringMatching(/\w/) });
  for (const errno of ERRNOS) {
    const { words, log } = refusing(errno);
    const result = playScenario(SCENARIOS[name], [...words, SDBOX]);
    // json-c, which libcryptsetup uses, says this and goes on with /dev/urandom.
    for (const stream of ["stdout", "stderr"])
      result[stream] = result[stream].replaceAll("error from getrandom(): Operation not permitted", "");
    expect(result).toEqual(usual);
    expect(readFileSync(log, "utf8")).toContain(`-1 ${errno}`);
  }
});

test("systemd-udevd does the same with those calls refused, and on musl", () => {
  const usual = playUdevd([SDBOX]);
  expect(usual.stdout).toMatch(/E:D=c.*\/dev\/a\/b l|\/dev\/a\/b l.*E:D=c/s);
  for (const errno of ERRNOS) expect(playUdevd([...refusing(errno).words, SDBOX])).toEqual(usual);
  // The made-up machine has an /etc of its own, without musl's search path.
  const tree = scratchDirectory();
  expect(withMusl([muslExecutable(), "bundle", `--prefix=${tree}`, "/", "systemd-udevd"]).status).toBe(0);
  expect(playUdevd([`${tree}/bin/sdbox`])).toEqual(usual);
});

test.each(["journalctl", "systemd-tmpfiles", "bootctl", "sdbox"])(
  "%s does the same without /proc, on glibc and on musl",
  (name) => {
    const usual = playScenario(SCENARIOS[name], [SDBOX]);
    expect(playScenario(SCENARIOS[name], [...WITHOUT_PROC, SDBOX])).toEqual(usual);
    for (const words of [[], refusing("EPERM", ["clone3"]).words])
      expect(playScenario(SCENARIOS[name], [...words, ...WITHOUT_PROC, muslExecutable()], withMusl)).toEqual(usual);
  },
);

test("without /proc, a device node in another user's directory is left as it is", () => {
  const script = `mkdir d; mknod -m 600 d/null c 1 3; chown 7 d d/null
    echo 'z /d/* 666' | tool systemd-tmpfiles --root=. --create - 2>&1 || stat -c %a d/null`;
  expect(playScenario(script, [...WITHOUT_PROC, muslExecutable()], withMusl).stdout).toEndWith(
    "d/null: another user could replace it meanwhile; mount /proc\n600\n",
  );
});

test("without /proc, a tree of the greatest depth is removed, and a stack too small for it is no crash", () => {
  const script = `mkdir -p $(printf 't/%.0s' $(seq 2000)); remove() { echo 'R /t' | tool systemd-tmpfiles --root=. --remove -; }
    (ulimit -s 400; remove 2>&1 || echo $?) | sed "s|$PWD/||"; remove; ls`;
  expect(playScenario(script, [...WITHOUT_PROC, SDBOX])).toEqual(playScenario(script, [SDBOX]));
});

const BIND_MOUNTS = `mkdir -p precious/deep r/t/{plain,'a mount'}; touch precious/{,deep/}data r/t/{stale,plain/stale,file}
  mount --bind precious 'r/t/a mount'; mount --bind precious/data r/t/file
  for line in 'e /t - - - 0' 'D /t' 'R /t' 'L+ /t - - - - x'; do
    echo "$line" | tool systemd-tmpfiles --root=r --create --clean --remove - 2>&1 | sed 's|/tmp/.*/r/||' || :
  done; find precious -type f | sort; ls r/t`;
const NO_HANDLES = ["name_to_handle_at"];
const KEPT = "precious/data\nprecious/deep/data\na mount\nfile\n";
/** As on Linux 3.10, whose fdinfo has no mount IDs. */
const WITHOUT_FDINFO = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /proc/$$/fdinfo; exec "$@"', "-"];

test.each([
  ["file handles", () => [...refusing("ENOSYS").words, SDBOX]],
  ["fdinfo", () => [...refusing("EPERM", NO_HANDLES).words, SDBOX]],
  ["the mount table", () => [...refusing("EPERM", NO_HANDLES).words, ...WITHOUT_FDINFO, SDBOX]],
])("where statx cannot tell, a bind mount is known by %s, and nothing in it is removed", (_, tool) => {
  const { stdout } = playScenario(BIND_MOUNTS, tool());
  expect(stdout).toMatch(/^.*Cannot remove .*(a mount|file): it is a mount point\n/);
  expect(stdout.replace(/^.*\n/, "")).toBe(KEPT);
});

test("where nothing can tell, no directory is entered", () => {
  const { stdout } = playScenario(
    BIND_MOUNTS,
    [...refusing("EPERM", NO_HANDLES).words, ...WITHOUT_PROC, muslExecutable()],
    withMusl,
  );
  expect(stdout).toContain("a mount is a mount point, so it is left alone; mount /proc\n");
  expect(stdout).toEndWith(`${KEPT}plain\n`);
});

test("a rename that may not replace does not, with no renameat2 and no hard links either", () => {
  const program = `const { rename } = await import("${PROJECT}/native/libc/mod.ts");
    for (const [from, to] of [["a", "b"], ["a", "c"], ["d", "e"], ["d", "f"]])
      try { rename(from, to, { flags: 1 }); } catch (error) { console.log(error.errno); }`;
  const script = `echo a >a; echo b >b; mkdir d e; touch d/x; tool -e '${program}'; cat b c; echo * */x`;
  for (const more of [[], ["linkat"]])
    expect(playScenario(script, [...refusing("EPERM", more).words, process.execPath]).stdout).toBe(
      "17\n17\nb\na\nb c e f f/x\n",
    );
});

test("before Linux 5.8, an image is attached in steps, and let go of afterwards", () => {
  const script = `mkdir -p r/var/log/journal; cp $DATA/journals/zstd.journal r/var/log/journal; truncate -s 40M image
    echo 'start=2048,size=60000,type=4f68bce3-e8cd-4db1-96e7-fbcaf984b709' | sfdisk -qX gpt image; mkfs.ext4 -qd r -E offset=1048576 image 20M
    read_image() { strace -qo calls --trace=ioctl "$@" $SDBOX journalctl --image=image -m -n 1 -o cat; }
    SDBOX=$1; before=$(cksum image); read_image
    read_image --inject=ioctl:error=EINVAL:when=$(grep -n LOOP_CONFIGURE calls | head -n 1 | cut -d: -f1)
    grep -c 'LOOP_SET_STATUS64.* = 0' calls; [ "$before" = "$(cksum image)" ]
    while losetup -j image | grep -q .; do sleep 0.1; done`;
  const { status, stdout } = playScenario(script, [SDBOX]);
  expect([status, stdout]).toEqual([0, `${"Journal stopped\n".repeat(2)}1\n`]);
});

test("the manual lists every newer call that has a number in native/", async () => {
  const manual = readFileSync(join(PROJECT, "docs/containers.md"), "utf8");
  const modules = await Promise.all(projectFiles("abi.ts", []).map((file) => import(join(PROJECT, file))));
  const newer = modules
    .flatMap(Object.entries)
    .filter(([name, number]) => name.startsWith("SYS_") && number > LAST_CALL_OF_LINUX_3_10);
  expect(newer.length).toBeGreaterThan(3);
  expect(newer.map(([name]) => name.slice("SYS_".length)).filter((name) => !manual.includes(`\`${name}\``))).toEqual(
    [],
  );
});
