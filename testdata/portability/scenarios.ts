// For each tool, a script that does real work in an empty directory and prints the result. `tool` runs sdbox.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { NATIVE } from "../boot/pe.ts";
import { loaderImage } from "../boot/tree.ts";
import { QUICK_DERIVATION } from "../luks/volumes.ts";
import { PROJECT, type RunResult, run } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

const LIST = "find . -mindepth 1 -printf '%p %y %m %U:%G %n %l\\n' | sort";
const VOLUME = `truncate -s 20M volume; printf secret >key; chmod 600 key
  cryptsetup luksFormat -q ${QUICK_DERIVATION.join(" ")} volume key`;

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
  bootctl: `mkdir -p r/{efi,etc,usr/lib/systemd/boot/efi}; cp $LOADER r/usr/lib/systemd/boot/efi/systemd-boot${NATIVE}.efi
    echo ID=test >r/etc/os-release; mount --bind r/efi r/efi; export SYSTEMD_RELAX_ESP_CHECKS=1 SYSTEMD_LOG_LEVEL=err
    tool bootctl --root=r --print-esp-path | sed "s|$PWD||"; tool bootctl --root=r install; ${LIST}; tool bootctl --root=r remove; ${LIST}`,
  "systemd-cryptenroll": `${VOLUME}; tool systemd-cryptenroll --unlock-key-file=key --recovery-key volume 2>log | wc -c; tool systemd-cryptenroll volume`,
  "systemd-cryptsetup": `${VOLUME}; tool systemd-cryptsetup verify $PWD/volume $PWD/key 2>&1 | sed "s|$PWD||"`,
  "systemd-measure": "seq 99999 >linux; tool systemd-measure calculate --linux=linux --cmdline=linux 2>&1",
  "systemd-pcrextend": `mount -t tmpfs tmpfs /run; swtpm socket --tpm2 --tpmstate dir=. --ctrl type=unixio,path=tpm.ctrl --server type=unixio,path=tpm \\
      --flags not-need-init,startup-clear --daemon --pid file=pid
    SYSTEMD_FORCE_MEASURE=1 tool systemd-pcrextend --tpm2-device=swtpm:path=tpm ready 2>&1; grep -c ready /run/log/systemd/tpm2-measure.log`,
  sdbox: "mkdir bin; echo real >bin/udevadm; tool install --force bin; ls -A bin; tool uninstall bin; cat bin/*",
};

/** Runs in mount, PID and network namespaces of its own. `tool` is the words that start sdbox. */
export function playScenario(script: string, tool: readonly string[], runner: typeof run = run): RunResult {
  const loader = join(scratchDirectory(), "loader.efi");
  writeFileSync(loader, loaderImage("systemd-boot 257"));
  const prelude = `words=("$@"); tool() { "\${words[@]}" "$@"; }`;
  const namespaces = ["unshare", "--mount", "--pid", "--net", "--fork", "--kill-child", "--mount-proc"];
  return runner([...namespaces, "bash", "-eo", "pipefail", "-c", `${prelude}\n${script}`, "-", ...tool], {
    cwd: scratchDirectory(),
    env: { DATA: join(PROJECT, "testdata"), LOADER: loader },
  });
}
