#!/usr/bin/bash
# Process 1 of the guest: runs each script in /rig/checks, leaves its results beside it, and powers off.
set -e
shopt -s nullglob
export PATH=/sdbox/bin:/usr/sbin:/usr/bin:/usr/lib/systemd:/busybox SDBOX=/sdbox/bin/sdbox TZ=UTC LANG=C.UTF-8 HOME=/root
mount -t tmpfs -o mode=755 tmpfs /run
mkdir /dev/pts /dev/shm /run/checks
mount -t devpts devpts /dev/pts
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ln -s fd/1 /dev/stdout
ln -s fd/2 /dev/stderr
mount -t securityfs securityfs /sys/kernel/security
modprobe -a dm-mod loop
if [[ -d /sys/firmware/efi ]]; then mount -t efivarfs efivarfs /sys/firmware/efi/efivars; fi

mkdir -p /dev/disk/by-id
for disk in /sys/block/vd*; do
  name=${disk##*/}
  for node in /dev/"$name"*; do
    partition=${node#/dev/"$name"}
    ln -s "../../${node##*/}" "/dev/disk/by-id/virtio-$(<"$disk/serial")${partition:+-part$partition}"
  done
done
cp -a /rig/job /job

set +e
cd /job
for script in /rig/checks/*.sh; do
  result=/run/checks/${script##*/}
  bash "$script" </dev/null >"$result.stdout" 2>"$result.stderr"
  status=$?
  cp "$result".std{out,err} /rig/checks/
  echo $status >"$script.status"
done
sync
/busybox/poweroff -f
