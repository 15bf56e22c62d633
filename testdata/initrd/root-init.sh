#!/busybox/sh
# Process 1 of the encrypted root: prints what it finds as "@NAME VALUE", and powers off.
export PATH=/usr/bin:/busybox
report() { echo "@$1 $(shift; "$@" 2>&1 | tr '\n' ' ')"; }

report volumes sh -c 'cat /sys/block/dm-*/dm/name | sort'
report phases grep -o '[a-z]*-initrd' /run/log/systemd/tpm2-measure.log
report passed-on ls /run/systemd/tpm2-pcr-signature.json
if [ -e /run/credentials/@system/tmpfiles.extra ]; then
  systemd-tmpfiles --create
  report extra cat /run/extra
  report credentials find /run/credentials /run/sdbox -type f
fi
if grep -qw thorough /proc/cmdline; then
  mount -o remount,rw /
  disk=$(bootctl -RR)
  report disk echo "$disk" "$(cat "/sys/block/${disk##*/}/serial")"
  systemd-tmpfiles --create --boot
  report tmpfiles cat /run/made/at-boot
  report late-unlock systemd-cryptsetup verify "${disk}2" - headless
  report doctor sdbox doctor --json=short
  sdbox initrd --crypttab /run/tree tmpfiles
  report crypttab grep -v '^#' /run/tree/etc/crypttab
fi
echo @end
poweroff -f
