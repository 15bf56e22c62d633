#!/busybox/sh
# Process 1 of the Secure Boot machine's root: runs the rig's checks, as run-checks.sh does, and powers off.
set -e
export PATH=/usr/bin:/busybox
mount -t tmpfs tmpfs /tmp
mount -t securityfs securityfs /sys/kernel/security
mount -t 9p -o trans=virtio,version=9p2000.L rig /rig
export DISK=/dev/$(grep -lx boot /sys/block/vd*/serial | cut -d/ -f4)2
mount -t vfat "${DISK%2}1" /efi

set +e
cd /rig/job
for script in /rig/checks/*.sh; do
  sh "$script" </dev/null >/tmp/stdout 2>/tmp/stderr
  status=$?
  cp /tmp/stdout "$script.stdout"
  cp /tmp/stderr "$script.stderr"
  echo $status >"$script.status"
done
umount /efi
mount -o remount,ro /
sync
poweroff -f
