// For each tool, a script that does real work in an empty directory and prints the result. `tool` runs sdbox.

import { join } from "node:path";
import { NATIVE } from "../boot/pe.ts";
import { loaderImage } from "../boot/tree.ts";
import { QUICK_DERIVATION } from "../luks/volumes.ts";
import { writeFiles } from "../rig/guest/images.ts";
import { PROJECT, type RunResult, run } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { daemonCommand, SPARE_MAJOR } from "../udev/daemon.ts";
import { FakeMachine, quote } from "../udev/machine.ts";
import { emptyKernel, emptyStub } from "../uki/images.ts";

const LIST = "find . -mindepth 1 -printf '%p %y %m %U:%G %n %l\\n' | sort";
const VOLUME = `truncate -s 20M volume; printf secret >key; chmod 600 key
  cryptsetup luksFormat -q ${QUICK_DERIVATION.join(" ")} volume key`;

const KEY =
  "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=a -set_serial 1 -keyout key -out certificate 2>/dev/null";

/** An empty /dev, /etc, /run and /var/log. */
const OWN_SYSTEM = `cp -a /etc/{passwd,group,ld.so.cache,ld-musl*.path,alternatives} $FILES
  for path in /dev /etc /run /var/log; do mount -t tmpfs tmpfs $path; done; cp -a $FILES/* /etc
  mknod -m 666 /dev/null c 1 3; mknod -m 666 /dev/urandom c 1 9; echo 0123456789abcdef0123456789abcdef >/etc/machine-id`;

export const SCENARIOS: Readonly<Record<string, string>> = {
  journalctl: `mkdir d; cp $DATA/journals/*.journal d; zstd -q d/zstd.journal -o packed.journal.zst
    tool journalctl -D d -o export --cursor-file=cursor | cksum; cat cursor
    tool journalctl --file packed.journal.zst -g '(?|job)++' -o short-iso
    SDBOX_THREADS=3 tool journalctl -D d -g j -o short-full
    tool journalctl --file - --list-boots <d/xz.journal
    cp d/lz4.journal $'\\xff'; tool journalctl --file $'\\xff' -n 1
    mkdir -p r/var/log/journal; cp d/lz4.journal r/var/log/journal; tool journalctl --root=r -m -n 2`,
  "systemd-tmpfiles": `mkdir -p r/{etc,from/sub,old/deep,gone/deep,theirs}; cd r; echo text >from/file; ln from/file from/twin
    ln -s file from/link; mkfifo from/fifo; setfattr -n user.a -v b from/file; touch old/{,deep/}stale old/fresh gone/deep/x theirs/x
    touch -d 2001-01-01 old/{,deep/}stale from/file; touch -hd 2002-02-02 from/link; chown -R 7 theirs; echo long >full
    printf '%s\\n' 'd /d 1750 5 6' 'f /d/f 4640 5 6 - new' 'f+ /full 600 - - - x' 'w+ /full - - - - y' 'p /p 620' 'c /null 666 - - - 1:3' \\
      'L /l - 5 6 - d' 'C /copy - - - - /from' 'Z /theirs 710 7 8' 't /full - - - - user.k=v' 'h /full - - - - +d' \\
      'a /d - - - - d:g:6:rx,u:9:r' 'a+ /p - - - - u:9:w' 'e /old - - - m:1d' 'R /gone' >../conf
    tool systemd-tmpfiles --root=. --create --clean --remove $PWD/../conf
    ${LIST}; cat full d/f copy/twin; getfacl -n d p; getfattr -d full copy/file; stat -c '%Y %t:%T' copy/file copy/link; stat -c %t:%T null`,
  udevadm: `tool udevadm info -q property /dev/null | grep -v USEC; tool udevadm trigger -nv -s mem; tool udevadm info -x -d /dev/null
    echo 'KERNEL=="null", ENV{A}="b"' >a.rules; tool udevadm verify a.rules; tool udevadm wait --initialized=no /dev/null`,
  bootctl: `mkdir -p r/{efi,etc,usr/lib/systemd/boot/efi}; cp $FILES/loader r/usr/lib/systemd/boot/efi/systemd-boot${NATIVE}.efi
    echo ID=test >r/etc/os-release; mount --bind r/efi r/efi; export SYSTEMD_RELAX_ESP_CHECKS=1 SYSTEMD_LOG_LEVEL=err
    tool bootctl --root=r --print-esp-path | sed "s|$PWD||"; tool bootctl --root=r install; ${LIST}; tool bootctl --root=r remove; ${LIST}`,
  "systemd-cryptenroll": `${VOLUME}; tool systemd-cryptenroll --unlock-key-file=key --recovery-key volume 2>log | wc -c; tool systemd-cryptenroll volume`,
  "systemd-cryptsetup": `${VOLUME}; tool systemd-cryptsetup verify $PWD/volume $PWD/key 2>&1 | sed "s|$PWD||"`,
  "systemd-measure": "seq 99999 >linux; tool systemd-measure calculate --linux=linux --cmdline=linux 2>&1",
  "systemd-pcrextend": `mount -t tmpfs tmpfs /run; swtpm socket --tpm2 --tpmstate dir=. --ctrl type=unixio,path=tpm.ctrl --server type=unixio,path=tpm \\
      --flags not-need-init,startup-clear --daemon --pid file=pid
    SYSTEMD_FORCE_MEASURE=1 tool systemd-pcrextend --tpm2-device=swtpm:path=tpm ready 2>&1; grep -c ready /run/log/systemd/tpm2-measure.log`,
  "systemd-journald": `${OWN_SYSTEM}; mkdir -p /etc/systemd /var/log/journal; printf '[Journal]\\nReadKMsg=no\\nAudit=\\nForwardToWall=no' >/etc/systemd/journald.conf
    tool systemd-journald & until tool journalctl --sync 2>/dev/null; do kill -0 $!; sleep 0.1; done
    logger -t test one; tool journalctl --flush; tool journalctl --rotate; tool systemd-cat -t test echo two
    until tool journalctl -t test | grep two >/dev/null; do sleep 0.1; done; tool journalctl -t test -o cat; tool journalctl --verify -q`,
  "systemd-journal-remote": `tool journalctl --file $DATA/journals/xz.journal -o export >text; export SYSTEMD_LOG_LEVEL=warning
    SYSTEMD_JOURNAL_COMPRESS=XZ tool systemd-journal-remote -o a.journal text
    sed 's/^_BOOT_ID=./_BOOT_ID=f/' text | tool systemd-journal-remote -o a.journal -
    tool journalctl --file a.journal -a | cksum`,
  "systemd-hwdb": `mkdir -p etc/udev/hwdb.d; printf 'a*\\n B=c\\n' >etc/udev/hwdb.d/a.hwdb; tool systemd-hwdb -r . update; tool systemd-hwdb -r . query ab`,
  "systemd-creds": `${OWN_SYSTEM}; export SYSTEMD_CREDENTIAL_SECRET=$PWD/secret SYSTEMD_LOG_LEVEL=err
    echo text | tool systemd-creds --with-key=host encrypt - a; tool systemd-creds decrypt a; ${LIST}`,
  "systemd-id128": "tool systemd-id128 new | wc -c; tool systemd-id128 show esp",
  "systemd-analyze":
    "tool systemd-analyze condition ConditionPathIsMountPoint=/proc 'ConditionPathIsMountPoint=!/usr/share' ConditionFileIsExecutable=/bin/sh 2>&1",
  "systemd-detect-virt": "tool systemd-detect-virt --vm || :; tool systemd-detect-virt --chroot || echo $?",
  "systemd-notify": `tool systemd-notify -q --fork -- "\${@: -1}" systemd-notify --ready --pid=self; echo $?`,
  "systemd-dissect": `mkdir -p r/{etc,usr}; echo ID=test >r/etc/os-release; mkfs.ext4 -qd r image 8M >/dev/null; echo text >file
    tool systemd-dissect --copy-to image file /etc/file; tool systemd-dissect --copy-from image /etc out; cat out/*; tool systemd-dissect --list image | sort`,
  ukify: `${KEY}; echo initrd >initrd
    tool ukify build --stub=$FILES/stub --linux=$FILES/linux --initrd=initrd --os-release=ID=a --secureboot-private-key=key \\
      --secureboot-certificate=certificate --output=uki 2>&1; tool ukify inspect uki | grep -v sha256`,
  "systemd-sbsign": `${KEY}
    tool systemd-sbsign sign --private-key=key --certificate=certificate --output=signed $FILES/stub 2>&1; ${LIST}`,
  "kernel-install": `${OWN_SYSTEM}; mkdir -p efi/{loader/entries,$(cat /etc/machine-id)}; echo ID=test >/etc/os-release; echo quiet >cmdline; echo initrd >initrd
    for path in /boot /usr/lib/{kernel,modules}; do [ ! -d $path ] || mount -t tmpfs tmpfs $path; done
    export BOOT_ROOT=$PWD/efi KERNEL_INSTALL_CONF_ROOT=$PWD SYSTEMD_LOG_LEVEL=warning
    tool kernel-install add 6.1.0-test $FILES/linux initrd; ${LIST}; tool kernel-install remove 6.1.0-test; ${LIST}`,
  sdbox: "mkdir bin; echo real >bin/udevadm; tool install --force bin; ls -A bin; tool uninstall bin; cat bin/*",
};

/** Runs in mount, PID and network namespaces of its own. `tool` is the words that start sdbox. */
export function playScenario(script: string, tool: readonly string[], runner: typeof run = run): RunResult {
  const files = scratchDirectory();
  writeFiles(files, { loader: loaderImage("systemd-boot 257"), stub: emptyStub(), linux: emptyKernel() });
  const prelude = `words=("$@"); tool() { "\${words[@]}" "$@"; }`;
  const namespaces = ["unshare", "--mount", "--pid", "--net", "--fork", "--kill-child", "--mount-proc"];
  return runner([...namespaces, "bash", "-eo", "pipefail", "-c", `${prelude}\n${script}`, "-", ...tool], {
    cwd: scratchDirectory(),
    env: { DATA: join(PROJECT, "testdata"), FILES: files },
  });
}

/** As a scenario, for the device manager: one event, with a rule that runs a program. */
export function playUdevd(tool: readonly string[], runner: typeof run = run): RunResult {
  const machine = new FakeMachine();
  machine.add("virtual/toy/toy0", { class: "toy", uevent: { MAJOR: SPARE_MAJOR, MINOR: 0, DEVNAME: "toy0" } });
  machine.write(
    "run/udev/rules.d/a.rules",
    'SYMLINK+="a/b", MODE="0640", OPTIONS+="watch", PROGRAM="/bin/echo c", ENV{D}="%c"\n',
  );
  const script = `udevd=(${tool.map(quote).join(" ")} systemd-udevd); mknod /dev/toy0 c ${SPARE_MAJOR} 0
    PATIENCE=120; start; send add /sys/class/toy/toy0; state; stop; cat /run/log`;
  return runner(daemonCommand(machine, script));
}
