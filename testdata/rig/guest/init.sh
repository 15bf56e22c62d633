#!/busybox/sh
# The initrd's only program: mounts the root disk and the host's directories, then hands over to run-checks.sh.
set -e # If init exits, the kernel panics and the host reports the console.
export PATH=/busybox
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
for module in /modules/*; do insmod "$module"; done

disk=$(grep -lx rig-root /sys/block/vd*/serial | cut -d/ -f4)
mount -t ext4 -o noatime "/dev/$disk" /root
options=trans=virtio,version=9p2000.L,msize=512000
mount -t 9p -o "$options" rig /root/rig
while read -r tag path; do
  mkdir -p "/root$path"
  mount -t 9p -o "$options,ro,cache=loose" "$tag" "/root$path"
done </root/rig/shares

for directory in proc sys dev; do mount --move "/$directory" "/root/$directory"; done
exec switch_root /root /usr/bin/bash /rig/run-checks.sh
