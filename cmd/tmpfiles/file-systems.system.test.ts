import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { confined } from "../../testdata/tmpfiles/tree.ts";

const OURS = [SDBOX, "systemd-tmpfiles"];

/** The output of `script`, run in a new file system where "$@" is the tool and ../conf the configuration. */
function onImage(tool, { format, lines, script }) {
  const directory = scratchDirectory();
  writeFileSync(`${directory}/conf`, lines.join("\n"));
  const setUp = `truncate -s 120M image; mkdir mnt; ${format} >&2; mount -o loop image mnt; cd mnt`;
  return mustRun(confined(["bash", "-ec", script, "-", ...tool], { directory, script: setUp }));
}

function asWithSystemd(scenario) {
  const output = onImage(OURS, scenario);
  expect(output).toBe(onImage(referenceCommand("systemd-tmpfiles"), scenario));
  return output;
}

test("subvolumes and quota groups are as with systemd", () => {
  const output = asWithSystemd({
    format: "mkfs.btrfs -q image",
    lines: ["v /v 700", "q /q", "Q /Q", "q /Q/q", "Q /Q/Q", "Q /Q/Q/x/Q", "v /Q/v", "Q /old", "Q /plain", "R /Q"],
    script: `btrfs quota enable .; btrfs -q subvolume create old; mkdir plain; "$@" --root=. --create ../conf
      btrfs qgroup show -p . | awk '{print $1, $4}'; find . -printf '%p %i %m\\n' | sort; "$@" --root=. --remove ../conf; ls`,
  });
  for (const line of ["0/260 255/259", "254/261 255/259", "253/262 254/261", "./v 256 700"])
    expect(output).toContain(line);
});

test("a subvolume needs a root that is one, unless the environment decides", () => {
  const output = asWithSystemd({
    format: "mkfs.btrfs -q image",
    lines: ["Q /s"],
    script: `mkdir plain forced; btrfs -q subvolume create top; btrfs -q subvolume create refused
      "$@" --root=plain --create ../conf; SYSTEMD_TMPFILES_FORCE_SUBVOL=1 "$@" --root=forced --create ../conf
      "$@" --root=top --create ../conf; SYSTEMD_TMPFILES_FORCE_SUBVOL=0 "$@" --root=refused --create ../conf
      find */s -inum 256`,
  });
  expect(output).toBe("forced/s\ntop/s\n");
});

test.each(["btrfs", "ext4"])("file attributes, xattrs and ACLs on %s are as with systemd", (type) => {
  const output = asWithSystemd({
    format: `mkfs.${type} -q image`,
    lines: [
      "H /d - - - - +dAC",
      "h /d/run - - - - -A",
      "h /fixed - - - - +i",
      'T /d - - - - user.a="b c" trusted.t=1',
      "A+ /d - - - - g:6:rX,d:u:5:rwX",
      "C /copy - - - - /fixed",
    ],
    script: `mkdir d; touch d/run d/data; chmod 755 d/run; seq 99999 >fixed; "$@" --root=. --create ../conf; cmp fixed copy
      lsattr -d d d/* fixed; getfattr -d -m - d d/*; getfacl -n d d/*`,
  });
  for (const part of ['user.a="b c"', "group:6:r--", "group:6:r-x", "default:user:5:rwx"])
    expect(output).toContain(part);
  expect(output).toMatch(/dA.* d\/data\n.*d-.* d\/run\n-*i.* fixed/);
});

test("--explain names the access time when that alone keeps an old file", () => {
  const old = ["ctime", "crtime", "mtime"]
    .map((field) => `echo sif t/f ${field} @$(date -d '40 days ago' +%s)`)
    .join("; ");
  const output = onImage(OURS, {
    format: `mkdir -p seed/t; touch seed/t/f; mkfs.ext4 -q -I 256 -d seed image; (${old}) | debugfs -w -f - image`,
    lines: ["d /t - - - 30d"],
    script: `"$@" --root=. --explain=/t/f ../conf; "$@" --root=. --clean ../conf; ls t`,
  });
  expect(output).toMatch(/would not remove it: the access time \(\w+ ago\) keeps it, being within 30d .*\nf\n$/);
});

test("a full disk leaves no half-written file", () => {
  const output = onImage(OURS, {
    format: "mkfs.ext4 -q image",
    lines: ["C /copy - - - - /big"],
    script: `head -c 70M /dev/zero >big; "$@" --root=. --create ../conf 2>&1 || echo $?; ls`,
  });
  expect(output).toMatch(/No space left on device\n73\nbig\nlost\+found\n$/);
});
