#!/bin/sh
# @MARK@

[ "$1" = prereqs ] && exit 0
[ -x /usr/lib/sdbox/boot ] || exit 0
/usr/lib/sdbox/boot leave

[ -e /etc/sdbox/udevd ] || exit 0
udevadm settle --timeout=60
udevadm control --exit
# initramfs-tools leaves this to the device manager's script. The link serves the scripts that follow.
mount -n -o move /dev "$rootmnt/dev" && rm -rf /dev && ln -s "$rootmnt/dev" /dev
exit 0
