import { expect, test } from "bun:test";
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { playScenario, SCENARIOS } from "../../testdata/portability/scenarios.ts";
import { withJournald } from "../../testdata/rig/journald.ts";
import { MUSL_LOADER, muslExecutable, withMusl } from "../../testdata/rig/musl.ts";
import { reference, referenceRoot } from "../../testdata/rig/reference.ts";
import { mustRun, PROJECT, run, SDBOX, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const QUIET = { status: 0, stdout: "", stderr: "" };
const JOURNALCTL = "/opt/sdbox/bin/journalctl";

/** With the mount points that a container runtime would make. */
function image(fill) {
  const root = scratchDirectory();
  for (const path of ["proc", "dev", "etc", "var/log/journal"]) mkdirSync(join(root, path), { recursive: true });
  writeFileSync(`${root}/etc/machine-id`, "");
  copyFileSync(`${PROJECT}/testdata/journals/xz.journal`, `${root}/xz.journal`);
  fill(root);
  return root;
}

const addBundle = (root) => expect(sdbox(["bundle", root, "journalctl"])).toEqual(QUIET);

/** Debian 13's libc, with every way by which its libraries could get into another program. */
function addForeignGlibc(root) {
  const files =
    "cp -a --parents lib lib64 usr/lib64 usr/lib/x86_64-linux-gnu/{ld-linux*,libc.so*,libm.so*,libpcre2*,liblzma*,libnss_*}";
  mustRun(["bash", "-c", `${files} "$0"`, root], { cwd: referenceRoot() });
  mustRun(["ldconfig", "-r", root]);
  writeFileSync(`${root}/etc/ld.so.preload`, "/usr/lib/x86_64-linux-gnu/libm.so.6\n");
  writeFileSync(`${root}/etc/nsswitch.conf`, "passwd: compat systemd files\n");
  writeFileSync(`${root}/etc/passwd`, "shipper:x:1234:1234::/:/bin/false\n");
  mkdirSync(`${root}/usr/bin`);
  copyFileSync("/usr/bin/env", `${root}/usr/bin/env`);
}

function addMusl(root) {
  mkdirSync(`${root}/lib`);
  copyFileSync(MUSL_LOADER, join(root, MUSL_LOADER));
}

const foreign = image((root) => {
  addForeignGlibc(root);
  addBundle(root);
});

/** For each image, its root and its journalctl. */
const IMAGES = {
  empty: [image(addBundle), JOURNALCTL],
  foreign: [foreign, JOURNALCTL],
  muslWithBundle: [image((root) => [addMusl, addBundle].map((add) => add(root))), JOURNALCTL],
  musl: [
    image((root) => expect(withMusl([muslExecutable(), "initrd", root, "journalctl"])).toEqual(QUIET)),
    "/usr/bin/journalctl",
  ],
  muslBundle: [
    image((root) => expect(withMusl([muslExecutable(), "bundle", root, "journalctl"])).toEqual(QUIET)),
    JOURNALCTL,
  ],
};

const SHIPPERS = {
  vector: "--follow --all --show-cursor --output=json --since=now",
  opentelemetry: "--utc --output=json --follow --no-tail --priority info SYSLOG_IDENTIFIER=test + _PID=0 --all",
  filebeat:
    '--utc --output=json --follow --no-tail --unit shop.service --priority debug --all --after-cursor "$cursor"',
};

test("log shippers' command lines follow the host's journal in each image, unprivileged and read-only, as 257 does", () => {
  const results = scratchDirectory();
  const contain = `mount --bind $0 $0; mount -t proc proc $0/proc; mount --bind -o ro /var/log/journal $0/var/log/journal
    mount --bind -o ro /etc/machine-id $0/etc/machine-id; mount -o remount,bind,ro $0
    exec chroot --userspec=1234:1234 --groups=4321 $0 "$@"`;
  const launchers = Object.entries(IMAGES).map(([name, [root, program]]) => [
    name,
    `unshare --mount sh -ec '${contain}' ${root} ${program}`,
  ]);
  const starts = [["real", "real"], ...launchers].flatMap(([name, command]) =>
    Object.entries(SHIPPERS).map(
      ([shipper, args]) =>
        `${command} ${args} >${results}/${name}.${shipper} 2>${results}/${name}.${shipper}.errors & followers+=($!)`,
    ),
  );
  const { status, stdout, stderr } = withJournald(`
    configure Compress=64; start_journald; real --flush
    chgrp -R 4321 /var/log/journal; chmod g+s $journal
    send() { printf '%s\\n' "MESSAGE=$1" PRIORITY=\${2:-6} SYSLOG_IDENTIFIER=test OBJECT_SYSTEMD_UNIT=shop.service | logger --journald; }
    all_have() { for file in ${results}/*.{${Object.keys(SHIPPERS)}}; do grep -q "$1" $file || return; done; }
    send first; say stored; cursor=$(real -n 1 -o cat --show-cursor | sed -n 's/^-- cursor: //p'); send second
    ${starts.join("\n")}
    knock() { send knock; sleep 0.3; all_have knock; }
    await knock; send start
    send "$(seq -s ' ' 2000)"; send $'colour \\e[1m and \\xff' 3; send quiet 7; real --rotate
    for number in $(seq 50); do send "größe $number"; done; send last
    await all_have '"last"'
    for pid in "\${followers[@]}"; do stop $pid && echo 0 || echo $?; done`);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect(stdout.trim().split("\n").slice(Object.keys(SHIPPERS).length).join("")).toMatch(/^0{15}$/);

  for (const shipper of Object.keys(SHIPPERS)) {
    const outputOf = (name) => {
      const lines = readFileSync(`${results}/${name}.${shipper}`, "utf8")
        .trimEnd()
        .split("\n")
        // 257 dies of the signal, and so prints no cursor.
        .filter((line) => !line.startsWith("-- cursor: "))
        .map((line) => JSON.parse(line));
      // Each has a "now" of its own.
      return shipper === "vector" ? lines.slice(lines.findIndex(({ MESSAGE }) => MESSAGE === "start")) : lines;
    };
    const expected = outputOf("real");
    expect(expected.length).toBeGreaterThan(53);
    for (const name of Object.keys(IMAGES)) {
      expect([name, readFileSync(`${results}/${name}.${shipper}.errors`, "utf8")]).toEqual([name, ""]);
      expect([name, outputOf(name)]).toEqual([name, expected]);
    }
  }
});

const inside = (root, command, options) =>
  run(["unshare", "--mount", "sh", "-ec", 'mount -t proc proc "$0/proc"; exec "$@"', root, ...command], options);

test.each(Object.keys(IMAGES))("PCRE2, XZ and a time zone work in the image %s", (name) => {
  const [root, program] = IMAGES[name];
  const env = { TZ: "CET-1CEST,M3.5.0,M10.5.0/3" };
  const args = ["--grep=(?|job|\\d)++", "--all", "-o", "short-full"];
  const expected = reference(["journalctl", `--file=${root}/xz.journal`, ...args], { env });
  expect(expected.stdout).toContain("CET");
  expect(inside(root, ["chroot", root, program, "--file=/xz.journal", ...args], { env })).toEqual(expected);
});

test("beside another glibc, none of that one's files is touched, even for a library that is left out", () => {
  const log = join(scratchDirectory(), "calls");
  const traced = (...command) =>
    inside(foreign, ["strace", "-fAo", log, "--trace=%file", "chroot", foreign, ...command], {
      input: "a /xz.journal - shipper - - u:shipper:r",
    });
  expect(traced(JOURNALCTL, "--file=/xz.journal", "--all", "--grep=(?|job)++").status).toBe(0);
  expect(traced("/opt/sdbox/bin/sdbox", "systemd-tmpfiles", "--create", "-").stderr).toContain(
    "Cannot load libacl.so.1",
  );
  const calls = readFileSync(log, "utf8")
    .split(/^.*execve\("\/usr\/sbin\/chroot".*$/m)
    .map((text) => text.split(/chroot\("/)[1] ?? "")
    .join("");
  expect(calls).toContain('"/opt/sdbox/lib/libpcre2-8.so.0"');
  expect(calls).toContain('"/etc/passwd"');
  expect(calls.match(/"\/(etc\/ld\.so|(usr\/)?lib(64)?\/(?!locale|systemd|tmpfiles))[^"]*"/g)).toBeNull();
});

test("a pager gets the image's own libraries, and no variable that leads to ours", () => {
  const command = `chroot ${foreign} ${JOURNALCTL} --file=/xz.journal`;
  const env = { SYSTEMD_PAGER: "/usr/bin/env", SYSTEMD_PAGERSECURE: "0", PATH: "/usr/bin:/usr/sbin", TERM: "xterm" };
  const { stdout } = inside(foreign, ["script", "-qec", command, "/dev/null"], { env });
  expect(stdout).toContain("SYSTEMD_PAGER=/usr/bin/env");
  expect(stdout).not.toMatch(/^LD_|\/opt\/sdbox\/lib/m);
});

test.each(Object.keys(SCENARIOS).filter((name) => name !== "sdbox"))(
  "%s finds all that it needs in a bundle of its own",
  (name) => {
    const [tree, prefix] = [scratchDirectory(), "/mnt"];
    expect(sdbox(["bundle", `--prefix=${prefix}`, "--library=libtss2-tcti-swtpm.so.0", tree, name])).toEqual(QUIET);
    const script = `mount --bind ${tree}${prefix} ${prefix}; ${SCENARIOS[name]}`;
    expect(playScenario(script, [`${prefix}/bin/sdbox`])).toEqual(playScenario(SCENARIOS[name], [SDBOX]));
    rmSync(tree, { recursive: true });
  },
);
