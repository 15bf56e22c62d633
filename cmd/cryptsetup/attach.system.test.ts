// Finding devices, the crypttab, and the verbs of cryptsetup, on a real kernel.

import { expect, test } from "bun:test";
import { bootWithVolumes, passed } from "../../testdata/luks/guest.ts";
import { blankImage, makeVolume } from "../../testdata/luks/volumes.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { keyFiles, ukiWith } from "../../testdata/tpm/files.ts";

const UUID = "12345678-1234-4234-8234-123456789abc";
const parts = blankImage(48);
const names = ["data", "keys", "swap", "tmp", "precious"];
mustRun(["sfdisk", parts], {
  input: `label: gpt\n${names.map((name, index) => `size=8M,name=${name},uuid=${index}${UUID.slice(1)}\n`).join("")}`,
});

const scripts = {
  "each kind of tag finds the device, and detach removes the node": `cp labelled.img $DISK-parts-part1
    for source in UUID=${UUID.toUpperCase()} 'LABEL=my disk' PARTUUID=0${UUID.slice(1)} /dev/disk/by-partlabel/data; do
      ours attach v "$source" $KEY; test -b /dev/mapper/v; unmap v
    done
    ours attach v PARTLABEL=data $KEY; ours attach v /missing; ours detach v; test ! -e /dev/mapper/v; ours detach v`,
  "two matches are an error, and a late device is waited for": `
    twin=$(losetup -f --show labelled.img); fails ours attach v UUID=${UUID} $KEY 2>log; losetup -d $twin; grep -c 'Cannot choose' log
    fails ours attach v LABEL=late $KEY timeout=1 2>log; grep -c 'no such device appeared within 1s' log
    cp luks2.img late.img; cryptsetup config --label late late.img
    ours attach v LABEL=late $KEY 2>log & attach=$!
    until grep -q 'Waiting for LABEL=late$' log && ! grep -q appeared log; do sleep 0.2; done
    losetup -f late.img; wait $attach; unmap v`,
  "keyfile-erase erases after success and after failure": `fresh
    cp key once; exec 3<once; ours attach v $DISK-luks /job/once keyfile-erase; unmap v; test ! -e once; tr -d '\\0' <&3
    echo wrong >once; fails ours attach v $DISK-luks /job/once keyfile-erase,headless; test ! -e once
    cp key once; fails ours attach v /missing /job/once keyfile-erase; test ! -e once`,
  "--all follows the crypttab": `fresh; mkdir tree; cp key tree/data.key; mkfs.ext4 -q -L keys -d tree $DISK-parts-part2
    mkfs.ext2 -q -L tiny $DISK-parts-part4 1M
    mkdir -p /etc/cryptsetup-keys.d; cp key /etc/cryptsetup-keys.d/manual.key
    printf '%s\\n' 'absent LABEL=absent none nofail' 'data UUID=${UUID} /data.key:LABEL=keys read-only' "manual $DISK-luks - noauto" \\
      'swap PARTLABEL=swap /dev/urandom swap' 'tmp LABEL=tiny /dev/urandom tmp=ext4,offset=2048' >/etc/crypttab
    strace -fo trace -e flock,execve sdbox systemd-cryptsetup attach --all
    dmsetup info -c --noheadings -o name,attr -O name; blkid -p -o value -s TYPE /dev/mapper/{swap,tmp} $DISK-parts-part4
    grep -E 'flock|/mkswap.* = 0' trace | grep -B1 mkswap | grep -c LOCK_EX
    fails grep sdbox-cryptsetup /proc/mounts
    ours attach manual; test -b /dev/mapper/manual`,
  "swap and tmp never go over a signature": `fresh; mkfs.ext4 -q $DISK-parts-part5
    cryptsetup open -d key $DISK-luks v; mkfs.ext2 -q /dev/mapper/v; unmap v; cat $DISK-{parts,luks} | md5sum >before
    printf '%s\\n' 'a PARTLABEL=precious /dev/urandom swap' 'b PARTLABEL=precious /dev/urandom tmp,offset=8' \\
      "c $DISK-parts /dev/urandom swap" "d $DISK-luks $KEY swap,luks" >/etc/crypttab
    fails ours attach --all 2>log; grep -o '^/etc/crypttab:[0-9]\\|signature ([^)]*)' log | paste -sd ' '
    cat $DISK-{parts,luks} | md5sum | cmp before; dmsetup ls`,
  "a swap header before offset= keeps its UUID": `fresh; mkswap -q -U 9${UUID.slice(1)} $DISK-parts-part3
    line="cs UUID=9${UUID.slice(1)} /dev/urandom swap,plain,cipher=aes-xts-plain64,size=512"
    echo $line >/etc/crypttab; fails ours attach --all 2>log; grep -q offset= log; fails grep wipefs log
    echo $line,offset=1024 >/etc/crypttab
    for boot in 1 2; do ours attach --all; blkid -p -o value -s TYPE /dev/mapper/cs; unmap cs; done
    mkfs.ext2 -q -F -E offset=524288 $DISK-parts-part3 1M; fails ours attach --all 2>log; grep -o '(ext2) at byte [0-9]*' log`,
  "Debian's crypttab is understood": `fresh; cp key 'my key'; mkdir -p /lib/cryptsetup/scripts
    printf '%s\\n' '#!/bin/sh' 'echo "$1 $CRYPTTAB_NAME $CRYPTTAB_TRIED $CRYPTTAB_OPTION_key_slot" >>/job/calls' \\
      'if [ $CRYPTTAB_TRIED = 0 ]; then echo wrong; else cat /job/key; fi' | install /dev/stdin /lib/cryptsetup/scripts/mine
    attach() { printf '%s\\n' "v $*" >/etc/crypttab; ours attach --all 2>log; }
    attach 'LABEL=my\\040disk /job/my\\040key luks,initramfs,noearly,loud'; unmap v; cat log
    attach $DISK-luks /dev/disk/by-label/keys:/data.key:5 luks,keyscript=passdev; unmap v; cat log
    PASSWORD=$(cat key) attach $DISK-luks LABEL=absent:/key:1 keyscript=passdev; unmap v; grep -c 'within 1s' log
    attach $DISK-luks group keyscript=mine,key-slot=0; unmap v
    fails ours attach v $DISK-luks - keyscript=mine,headless
    SYSTEMD_PROC_CMDLINE="luks.options=${UUID}=keyscript=mine,headless" fails attach UUID=${UUID} - luks; cat calls
    plain=plain,cipher=aes-xts-plain64,size=256,hash=sha256
    cryptsetup open --type plain -c aes-xts-plain64 -s 256 -h sha256 -d - $DISK-luks v <key >/dev/null; mkfs.ext2 -q /dev/mapper/v; unmap v
    attach $DISK-luks $KEY $plain,keyscript=/bin/cat,check,checkargs=ext2; unmap v
    for options in keyscript=/bin/echo,check keyscript=/bin/cat,check=un_blkid keyscript=/bin/cat,check=/bin/false keyscript=/missing; do
      fails attach $DISK-luks $KEY $plain,$options,tries=1; test ! -e /dev/mapper/v
    done`,
  "rd.luks options count in the initrd only": `fresh; rm /etc/crypttab
    export SYSTEMD_PROC_CMDLINE="rd.luks.name=${UUID}=root rd.luks.key=${UUID}=data.key:LABEL=keys rd.luks.options=discard"
    ours attach --all; dmsetup ls
    touch /etc/initrd-release; ours attach --all; rm /etc/initrd-release; dmsetup table root | grep -o allow_discards`,
  "cryptsetup's verbs answer as the real ones": `fresh
    session() {
      try() { "$tool" "$@" 2>/dev/null && echo "$1: 0" || echo "$1: $?"; }
      try status v; try close v; try luksOpen --key-file key --readonly --allow-discards $DISK-luks v; try status /dev/mapper/v
      try open -d key luks2.img v; try open -d key $DISK-luks w
      exec 3</dev/mapper/v; try status v | sed -n 1p; exec 3<&-; try luksClose v
      try open luks2.img v <key; try status v | sed 's/loop[0-9]/loop/'; try close v
    }
    tool=cryptsetup session >a; tool=/sdbox/links/cryptsetup session >b
    diff a b; grep -c ': 0$' b`,
  "a deferred close waits for the last user": `fresh; tool=/sdbox/links/cryptsetup
    $tool open -d key --perf-same_cpu_crypt --perf-submit_from_crypt_cpus $DISK-luks v
    dmsetup table v | grep -q 'same_cpu_crypt submit_from_crypt_cpus'
    exec 3</dev/mapper/v; $tool close --deferred v; $tool status v >/dev/null; exec 3<&-
    while dmsetup info v &>/dev/null; do sleep 0.2; done
    $tool open -d key $DISK-luks v; head -c1 /dev/mapper/v >/dev/null; $tool close --deferred v`,
  "the header and the key may be on another device": `fresh; mkdir stick; cp key stick/; cp luks2.img stick/header
    dd if=/dev/zero of=$DISK-luks bs=1M count=1 conv=fsync status=none
    mkfs.ext4 -q -L stick -d stick stick.img 32M >/dev/null; stick=$(losetup -f --show stick.img)
    for top in / ''; do ours attach v $DISK-luks $top'key:LABEL=stick' header=$top'header:LABEL=stick'; unmap v; done
    fails ours attach v $DISK-luks $KEY header=/other:LABEL=stick 2>log; grep -q '/other from LABEL=stick' log
    fails grep sdbox-cryptsetup /proc/mounts; losetup -d $stick`,
  "cryptenroll defaults to the volume of /var": `fresh; cryptsetup open -d key $DISK-luks v; mkfs.ext2 -q /dev/mapper/v
    unshare -m sh -ec 'mount /dev/mapper/v /var; sdbox systemd-cryptenroll'`,
  "bootctl check predicts whether each entry unlocks the root": `fresh; cryptsetup open -d key $DISK-luks v; mkfs.ext2 -q /dev/mapper/v
    mkdir -p /run/root; mount /dev/mapper/v /run/root; trap 'umount -R /run/root' EXIT; cd /run/root
    for top in dev proc sys usr sdbox job; do mkdir $top; mount --rbind --make-rslave /$top $top; done; cp -P /{bin,lib,lib64} .
    mkdir -p efi/EFI/Linux efi/loader/entries; cp /job/{good,bad}.efi efi/EFI/Linux; cp /job/bad.efi efi/EFI/Linux/old+0-3.efi
    echo kernel >efi/linux; echo linux /linux >efi/loader/entries/plain.conf
    printf 'linux /linux\\nmachine-id %032d\\n' 2 >efi/loader/entries/foreign.conf; mkdir etc run; printf '%032d\\n' 1 >etc/machine-id; cd /job
    check() { SYSTEMD_ESP_PATH=/efi SYSTEMD_RELAX_ESP_CHECKS=1 chroot /run/root $(command -v sdbox) bootctl check | grep unlock | sed 's/ with the TPM.*//; s,/dev/[a-z]*,DISK,' | sort; }
    check || true; ours_enroll $DISK-luks --tpm2-device=auto --tpm2-public-key=pcr.pem; fails check`,
  "the node appears with udevd, and after it has died": `fresh
    systemd-udevd --daemon 2>/dev/null; udevadm trigger --settle -s block
    diff <(sdbox systemd-cryptenroll --list-devices | sort) <(systemd-cryptenroll --list-devices | sort)
    ours attach v $DISK-luks $KEY; test -L /dev/mapper/v; ours detach v; test ! -e /dev/mapper/v
    udevadm control --exit; python3 -c 'import socket; socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET).bind("/run/udev/dead")'
    mv /run/udev/dead /run/udev/control
    timeout 120 sdbox systemd-cryptsetup attach v $DISK-luks $KEY; test -b /dev/mapper/v`,
};

const OUTPUT = {
  "two matches are an error, and a late device is waited for": "1\n1\n",
  "--all follows the crypttab": "data:L--r\nswap:L--w\ntmp:L--w\nswap\next4\next2\n1\n",
  "swap and tmp never go over a signature": `${["ext4", "ext4", "gpt partition table", "ext2"].map((type, index) => `/etc/crypttab:${index + 1} signature (${type})`).join(" ")}\nNo devices found\n`,
  "a swap header before offset= keeps its UUID": "swap\nswap\n(ext2) at byte 524288\n",
  "Debian's crypttab is understood": "1\ngroup v 0 0\ngroup v 1 0\n",
  "rd.luks options count in the initrd only": "No devices found\nallow_discards\n",
  "cryptsetup's verbs answer as the real ones": "6\n",
  "a deferred close waits for the last user": "Device v is still active and scheduled for deferred removal.\n",
  "bootctl check predicts whether each entry unlocks the root": [
    "error: /efi/EFI/Linux/bad.efi",
    "error: /efi/loader/entries/plain.conf",
    "warning: /efi/EFI/Linux/old+0-3.efi",
  ]
    .map((start) => `${start}: it will not unlock DISK\n`)
    .join(""),
  "cryptenroll defaults to the volume of /var": "SLOT TYPE\n   0 password\n",
};

const pcrKey = keyFiles();

function signedUki({ pkcs8 }) {
  const sections = { ".linux": "kernel", ".osrel": "ID=os\n" };
  const signing = ["systemd-measure", "sign", `--uki=${ukiWith(sections)}`, `--private-key=${pkcs8}`];
  return ukiWith({ ...sections, ".pcrsig": mustRun([SDBOX, ...signing]) });
}

const { checks } = await bootWithVolumes({
  checks: scripts,
  disks: { parts },
  tpm: true,
  files: {
    "good.efi": { from: signedUki(pcrKey) },
    "bad.efi": { from: signedUki(keyFiles()) },
    "pcr.pem": { from: pcrKey.public },
    "labelled.img": { from: makeVolume("--uuid", UUID, "--label", "my disk") },
  },
});

test.each(Object.keys(scripts))("%s", (name) => {
  expect(checks[name], checks[name].stderr).toMatchObject(passed(OUTPUT[name]));
});
