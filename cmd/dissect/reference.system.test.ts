// Generated images and trees, compared with systemd 257. What needs device-mapper or FAT is in core/image's guest.

import { expect, test } from "bun:test";
import { disk, encrypted, fileSystem, hashTree, signaturePartition } from "../../testdata/image/build.ts";
import { Random } from "../../testdata/rig/random.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { mustRun, run, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const ROUNDS = Number(process.env.SDBOX_ROUNDS ?? 20);
const TOOLS = [[SDBOX, "systemd-dissect"], referenceCommand("systemd-dissect")];
const PRIVATELY = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /run; exec "$@"', "-"];

/** Each side's status and output. `d` in the script is its systemd-dissect. */
function both(script, { cwd = scratchDirectory, env = {} } = {}) {
  return TOOLS.map((tool) => {
    const prelude = `d() { ${tool.join(" ")} "$@"; echo "status $?"; }`;
    const { stdout, stderr } = run([...PRIVATELY, "bash", "-c", `${prelude}\n${script}`], { cwd: cwd(), env });
    expect(stderr).not.toContain("Internal error");
    return stdout.replace(/loop\d+/g, "loopN");
  });
}

function expectSame(script, options) {
  const [ours, real] = both(script, options).map((stdout) => sortedJson(stdout));
  expect(`${script}\n${ours}`).toBe(`${script}\n${real}`);
  return ours;
}

const sortKeys = (_, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
const sortedJson = (text) => text.replace(/^\{.*\}$/gm, (line) => JSON.stringify(JSON.parse(line), sortKeys));

const OS = {
  "etc/os-release": 'ID=a\nPRETTY_NAME="Demo OS"\nPORTABLE_PREFIXES=a\nID=demo\n',
  "etc/machine-id": "0123456789abcdef0123456789abcdef\n",
  "etc/hostname": "# comment\nhost\n",
  "etc/machine-info": "CHASSIS=vm\n",
  "sbin/init": "",
};
const MOUNT_POINTS = "mkdir -p usr home srv var/tmp efi boot";
const writable = fileSystem("ext4", OS, MOUNT_POINTS);
const sealed = fileSystem("erofs", OS, MOUNT_POINTS);
const small = fileSystem("erofs", { "lib/os-release": "ID=usr\n" }, "mkdir tmp");
const locked = encrypted(fileSystem("ext4"));
const tree = hashTree(sealed);
const signature = signaturePartition({ rootHash: tree.rootHash, signature: "AAAA" });

function randomDisk(random) {
  const parts = {};
  const add = (type, contents, ...words) => {
    const attributes = ["GUID:59", "GUID:60", "GUID:63"].filter((bit) =>
      random.chance(bit.endsWith("3") ? 0.05 : 0.15),
    );
    const label = `name=${random.pick(["os", "é"])}_${Object.keys(parts).length}`;
    parts[[type, label, ...words, ...attributes.slice(0, 1).map((bit) => `attrs=${bit}`)].join(" ")] = contents;
  };
  const architecture = () => random.pick(["x86-64", "x86-64", "x86-64", "x86-64", "x86", "arm64", "s390x"]);
  const usual = architecture();
  const mostly = () => (random.chance(0.85) ? usual : architecture());
  if (random.chance(0.35)) {
    add(`root-${usual}`, sealed, tree.dataUuid);
    if (random.chance(0.9)) add(`root-${usual}-verity`, tree.file, tree.treeUuid);
    if (random.chance(0.5)) add(`root-${usual}-verity-sig`, signature);
  } else
    for (let count = random.pick([0, 1, 1, 2]); count > 0; count--)
      add(`root-${mostly()}`, random.pick([writable, sealed, sealed, locked]));
  if (random.chance(0.3)) add(`usr-${mostly()}`, small);
  for (const type of [
    "home",
    "srv",
    "var",
    "tmp",
    "esp",
    "xbootldr",
    "swap",
    "linux-generic",
    "linux-generic",
    "user-home",
  ])
    if (random.chance(0.2))
      add(type, type === "linux-generic" ? sealed : type === "home" ? random.pick([small, locked]) : small);
  return disk(Object.keys(parts).length > 0 ? parts : { esp: small });
}

function randomPolicy(random) {
  const words = ["verity", "signed", "encrypted", "unprotected", "unprotected", "unused", "absent", "open", "ignore"];
  const flags = ["read-only-on", "read-only-off", "growfs-on", "growfs-off"];
  const rule = () =>
    [
      ...Array.from({ length: random.between(1, 3) }, () => random.pick(words)),
      ...(random.chance(0.15) ? [random.pick(flags)] : []),
    ].join("+");
  const roles = ["root", "root", "root", "usr", "home", "esp", "swap", "root-verity", "root-verity-sig", ""];
  const chosen = new Set(Array.from({ length: random.between(1, 3) }, () => random.pick(roles)));
  const rules = [...chosen].map((role) => {
    const text = rule();
    // systemd can let a plain partition pass a rule that allows both verity and encryption. sdbox does not.
    const isLoophole = /verity|signed/.test(text) && text.includes("encrypted");
    return `${role}=${text}${isLoophole ? "+unprotected" : ""}`;
  });
  return rules.join(":");
}

test("a plain partition never passes for one with verity", () => {
  const command = `d --validate --image-policy=root=verity+encrypted+absent ${disk({ "root-x86-64": sealed })}`;
  expect(both(command)).toEqual(["status 1\n", "OK\nstatus 0\n"]);
});

test("a bare file system that was cut short is named as such", () => {
  const image = fileSystem("ext4");
  mustRun(["truncate", "-s", "4M", image]);
  expect(both(`d -l ${image} 2>&1`)[0]).toEndWith(
    "Invalid argument: it has been cut short to 4M of its 8M\nstatus 1\n",
  );
});

test("a file system is mended before it is written to, unless that needs a person", () => {
  const damage = (request) =>
    `cp ${writable} image; debugfs -w -R '${request}' image 2>/dev/null; debugfs -w -R 'ssv state 2' image 2>/dev/null`;
  const script = `${damage("sif /etc/hostname links_count 5")}; d --with image stat -c %h etc/hostname
    ${damage("clri /etc")}; d --with image true; d --fsck=no --with image true`;
  expect(expectSame(script)).toBe("1\nstatus 0\nstatus 1\nstatus 0\n");
});

test("random partition tables and policies give the same verdicts and descriptions", () => {
  const random = new Random();
  let output = "";
  for (let round = 0; round < ROUNDS; round++) {
    const image = randomDisk(random);
    const commands = [
      `d ${image}; d --json=short ${image}; d --root-hash=${tree.rootHash} --no-legend ${image} | tail -n 5`,
      ...Array.from({ length: 6 }, () => `d --validate --image-policy=${randomPolicy(random)} ${image}`),
    ];
    const [ours, real] = both(commands.map((command) => `echo '${command}'; ${command}`).join("\n")).map(sortedJson);
    const table = mustRun(["sfdisk", "-l", "-o", "Device,Type,Name,Attrs", image]).replace(/^.*?\n\n/s, "");
    expect(table + ours).toBe(table + real);
    output += ours;
    mustRun(["rm", image]);
  }
  for (const sign of [/^OK$/gm, /^status 1$/gm, /^RW /gm])
    expect(output.match(sign).length).toBeGreaterThan(ROUNDS / 3);
});

test.each([
  ["one bootable partition", { "83 bootable": sealed, ea: small, 83: small }],
  ["no bootable partition", { 83: sealed }],
  ["two bootable partitions", { "83 bootable": sealed, "0x83 bootable": sealed }],
])("an MBR with %s", (_, partitions) => {
  const image = disk(partitions, { label: "dos" });
  expect(expectSame(`d --validate ${image}; d --json=short ${image}`)).toContain("status");
});

test.each([
  [
    "a.img",
    "echo ID=x >usr/lib/os-release; echo uninitialized >etc/machine-id; echo a_b..c-. >etc/hostname; mkdir usr/lib/systemd; touch usr/lib/systemd/systemd",
  ],
  [
    "b c.raw",
    "echo bad >etc/machine-id; touch etc/os-release; echo ID=y >usr/lib/os-release; mkdir sbin; ln -s /bin/sh sbin/init; echo ' Up ' >etc/hostname",
  ],
  [
    "x.sysext.raw",
    "mkdir usr/lib/extension-release.d; echo 'SYSEXT_SCOPE=\"initrd system\"' >usr/lib/extension-release.d/extension-release.x",
  ],
  ["y_1.confext.raw", "mkdir etc/extension-release.d; echo ID=_any >etc/extension-release.d/extension-release.y"],
  ["z.bin", "echo ID=i >usr/lib/initrd-release; echo PORTABLE_PREFIXES= >etc/os-release"],
  ["empty", ""],
])("the description of %j", (name, script) => {
  const image = `${scratchDirectory()}/${name}`;
  mustRun(["mv", fileSystem("squashfs", {}, `mkdir -p etc usr/lib; ${script}`), image]);
  expect(expectSame(`d '${image}'; LC_ALL=C d '${image}'; d --json=short '${image}'`)).toContain("Use As");
});

const TREE = String.raw`mkdir -p a/{b,c} empty; seq 100000 >a/big; : >a/none; echo x >a/b/owned; chown 5:6 a/b/owned; chmod 4751 a/b/owned
  ln a/big a/c/hard; ln -s 'x y' a/link; ln -s /a/big absolute; mkfifo a/fifo; mknod null c 1 3; mknod disk b 7 0; chmod 1777 empty
  touch Z $'\xc3\xa9' $'\xff' $'new\nline' 'odd "#;*?[]\'; setfattr -n user.note -v kept a/big; find . -exec touch -h -d 2001-02-03 {} +`;
const busy = fileSystem("ext4", {}, TREE);

test("--list and --mtree, of an image and of a directory", () => {
  const script = `mkdir top; (cd top; ${TREE}); for source in top ${busy}; do d -l $source; d --mtree $source; d --mtree --mtree-hash=no $source
    SYSTEMD_COLORS=1 d --mtree $source; SYSTEMD_COLORS=1 d -l $source; done`;
  expect(expectSame(script)).toContain("./a/b/owned type=file mode=0751 uid=5 gid=6 size=2 sha256sum=73cb3858");
});

const STATE = `find . -mindepth 1 ! -name lost+found ! -name image -printf '%p %y %m %U:%G %n %l ' \\( -newermt 2002-01-01 -printf 'new\\n' -o -printf '%T@\\n' \\) | sort
  getfattr -RPh -d . 2>/dev/null | grep -c note; find . -type f ! -name image -exec cksum {} + | sort`;

test("--copy-from", () => {
  const copies = [
    "a/big file",
    "a/big file",
    "/a tree",
    "/a tree",
    "a vacant",
    "a/big vacant",
    "/ whole",
    "absolute followed",
    "a",
    "a/link",
    "null node",
    "a/none no/such",
    "../../a/b/owned -",
  ];
  expect(expectSame(`mkdir vacant; ${copies.map((words) => `d -x ${busy} ${words}`).join("\n")}; ${STATE}`)).toContain(
    "./tree/b/owned f 4751 5:6",
  );
});

test("--copy-to", () => {
  const copies = [
    "a/big /file",
    "a/big /file",
    "a /tree",
    "a /tree",
    "a /home",
    "a /slash/",
    "a/big /slash2/",
    "a/big /no/such",
    "null /node",
    "/input",
    "- /input",
    "a /",
  ];
  const script = `${TREE}; cp ${writable} image; ${copies.map((words) => `echo data | d -a image ${words}`).join("\n")}
    d -r -a image a/big /refused; d --in-memory -a image a/big /dropped; mount image empty; cd empty; ${STATE}`;
  expect(expectSame(script)).toContain("./tree/c/hard f 644 0:0 2");
});

test("--with, --mount and --umount", () => {
  const image = disk({
    "root-x86-64": writable,
    "usr-x86-64 attrs=GUID:60": small,
    var: fileSystem("ext4"),
    tmp: fileSystem("ext4"),
  });
  const script = `cp ${image} image; shown() { findmnt -Rnr -o TARGET,FSTYPE,OPTIONS $1 | sed "s,^$(realpath $1),,"; }; export -f shown
    d --with image bash -c 'shown .; [ $PWD = $SYSTEMD_DISSECT_ROOT ] && ls $SYSTEMD_DISSECT_DEVICE*; touch made'
    d -r --with image touch refused; d --with image ls -d made --color=never; d --with image false; d --with image no-such-command
    echo 'ls usr' | SHELL=/bin/sh d --with image
    d -m image top; d -M image top/deep; shown top/deep; d -U top/deep; ls top; losetup -j image
    d -r --discard=all --mount image top; shown top; d --umount top; d -u top; losetup -j image
    mount -t tmpfs none top; d -u top`;
  expect(expectSame(script)).toContain("/var/tmp ext4 rw,nosuid,nodev");
});

/** For what systemd does otherwise. `d` prints its messages too. */
function alone(script) {
  const prelude = `d() { ${SDBOX} systemd-dissect "$@" 2>&1; echo "status $?"; }`;
  return run([...PRIVATELY, "bash", "-c", `${prelude}\n${script}`], { cwd: scratchDirectory() }).stdout;
}

test("sectors of 4096 bytes", () => {
  const script = `truncate -s 12M image; printf 'g\\nn\\n\\n256\\n+9M\\nw\\n' | fdisk -b 4096 image >/dev/null
    dd if=${sealed} of=image bs=1M seek=1 conv=notrunc; d image | grep Sec; d -x image /etc/hostname`;
  expect(expectSame(script)).toBe(" Sec. Size: 4096\n# comment\nhost\nstatus 0\n");
});

test("a request to stop --with reaches the command, and the image is released", () => {
  const script = `cp ${writable} image; mkfifo ready; ${SDBOX} systemd-dissect --with image sh -c "echo >$PWD/ready; exec sleep 600" 2>&1 &
    read <ready; kill $!; wait $!; echo "status $?"; losetup -j image`;
  expect(alone(script)).toBe("sh was killed by signal 15\nstatus 1\n");
});

test("an image that is mounted for writing, or in use, is left alone", () => {
  const script = `cp ${writable} image; d -M image top; d -l image; (cd top; d -u ../top); ls top/sbin; d -U top; losetup -j image`;
  expect(alone(script)).toMatch(
    /^status 0\n.*it is mounted\nstatus 1\n.*[Rr]esource busy\nstatus 1\ninit\nstatus 0\n$/,
  );
});

test("a command inside --with can open another image, and still sees the first", () => {
  const inner = `${SDBOX} systemd-dissect -x ${small} /lib/os-release $SYSTEMD_DISSECT_ROOT/copy; cat copy`;
  expect(alone(`cp ${writable} image; d --with image sh -c '${inner}'`)).toBe("ID=usr\nstatus 0\n");
});

test("a /dev that gains no nodes, as in a container, will do and stays as it was", () => {
  const script = `cp ${disk({ "root-x86-64": writable })} image; mkdir dev; mount -t tmpfs none dev; cp -a /dev/{null,urandom,loop-control} dev
    mount --move dev /dev; d --with image cat etc/machine-info; ls -A /dev`;
  expect(alone(script)).toBe("CHASSIS=vm\nstatus 0\nloop-control\nnull\nurandom\n");
});

test("a root hash with no tree is an error if it was named, and a notice if it was found", () => {
  const script = `cp ${sealed} a.raw; d --root-hash=${tree.rootHash} -x a.raw /sbin/init; echo ${tree.rootHash} >a.roothash; d -x a.raw /sbin/init`;
  expect(alone(script)).toMatch(
    /^Cannot use .*no hash tree.*\nstatus 1\n.*is not checked: .*a.roothash gives .*\nstatus 0\n$/,
  );
});
