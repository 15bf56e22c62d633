import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { Random, SEED } from "../../testdata/rig/random.ts";
import { referenceCommand, referenceRoot } from "../../testdata/rig/reference.ts";
import { run, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { randomCase } from "../../testdata/tmpfiles/random-case.ts";
import { confined, makeRoot, snapshot, tmpfiles } from "../../testdata/tmpfiles/tree.ts";

const CASES = Number(process.env.SDBOX_CASES ?? 250);
const credentials = scratchDirectory();
writeFileSync(`${credentials}/secret`, "from a credential\n");

/** What each side makes of its own copy of the tree. systemd can leave the root, hence the confinement. */
function outcomes({ script, lines, args }) {
  return [[SDBOX, "systemd-tmpfiles"], referenceCommand("systemd-tmpfiles")].map((tool) => {
    const root = makeRoot(script);
    const command = confined([...tool, `--root=${root}`, ...args, ...(lines ? ["-"] : [])], { directory: root });
    const { status, stdout } = run(command, { input: lines?.join("\n"), env: { CREDENTIALS_DIRECTORY: credentials } });
    return { status, stdout: stdout.replaceAll(root, ""), tree: snapshot(root) };
  });
}

test.each(Array.from({ length: CASES }, (_, index) => index))("random case %d ends as with systemd 257", (index) => {
  const generated = randomCase(new Random(SEED * 1_000_003 + index));
  const [ours, theirs] = outcomes(generated);
  expect(ours, [generated.args.join(" "), ...generated.lines].join("\n")).toEqual(theirs);
});

const SYSTEM = `mkdir -p usr/lib usr/share/factory/etc tmp/old var/tmp run/log/journal var/log/journal/${"1".repeat(32)}
  cp -r ${referenceRoot()}/usr/lib/tmpfiles.d usr/lib; echo ID=test >usr/lib/os-release; echo x >usr/share/factory/etc/issue
  touch tmp/old/file tmp/.X0-lock etc/passwd.lock var/log/journal/${"1".repeat(32)}/system.journal
  printf '%s\\n' adm:x:4: utmp:x:43: systemd-journal:x:999: systemd-network:x:998: audio:x:29: disk:x:6: kvm:x:992: >>etc/group
  echo systemd-network:x:998:998::/:/bin/false >>etc/passwd`;

test.each([
  ["--boot --create --remove --exclude-prefix=/tmp", `echo ${"1".repeat(32)} >etc/machine-id`],
  ["--create --remove --boot --exclude-prefix=/dev", ""],
  ["--prefix=/dev --create --boot --graceful", "mkdir -p dev/net; touch dev/net/tun dev/kvm; : >etc/group"],
  ["--create -E", ""],
  ["--create var.conf legacy.conf", ""],
  ["--clean", ""],
  ["--cat-config", "mkdir etc/tmpfiles.d; ln -s /dev/null etc/tmpfiles.d/tmp.conf"],
  ["--tldr", ""],
])("systemd's own tmpfiles.d gives the same with %s", (args, more) => {
  const [ours, theirs] = outcomes({ script: `${SYSTEM}\n${more}`, args: args.split(" ") });
  expect(ours).toEqual(theirs);
  expect(ours.status).toBe(0);
});

test("a dry run of any random case changes nothing", () => {
  for (let index = 0; index < 30; index++) {
    const { script, lines } = randomCase(new Random(SEED * 1_000_003 + index));
    const root = makeRoot(script);
    const before = snapshot(root);
    const input = lines.join("\n");
    for (const args of ["--dry-run --boot --create --clean --remove --purge", "--check", "--explain=/a/b"]) {
      expect(tmpfiles(root, { args, input }).stderr).not.toContain("Internal error");
    }
    expect(snapshot(root), input).toEqual(before);
  }
});
