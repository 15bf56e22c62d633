#!/busybox/sh
# Process 1 of an initrd that holds only busybox, kernel modules and what `sdbox initrd` put there.
set -e
export PATH=/usr/bin:/busybox
mkdir -p /proc /sys /dev /run /root
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
mount -t tmpfs -o mode=755 tmpfs /run
for module in /modules/*; do
  case $module in *virtio_blk*) ;; *) insmod "$module" ;; esac
done
mount -t efivarfs efivarfs /sys/firmware/efi/efivars

systemd-pcrextend enter-initrd
# The disk gets its driver only once sdbox is waiting for it.
systemd-cryptsetup attach --all 2>&1 | while read -r line; do
  echo "$line"
  case $line in *"Waiting for"*) insmod /modules/*virtio_blk* ;; esac
done
udevadm wait --timeout=30 /dev/mapper/root
mount -t ext4 /dev/mapper/root /root
systemd-pcrextend leave-initrd

mkdir -p /run/systemd
cp /.extra/tpm2-pcr-signature.json /run/systemd/
for directory in proc sys dev run; do mount --move "/$directory" "/root/$directory"; done
exec switch_root /root /sbin/init
