#!/bin/sh
# @MARK@
# update-initramfs runs this with a version and its new initrd.
set -e

@SETTINGS@

for image in "/boot/vmlinuz-$1" "/boot/vmlinux-$1"; do
  if [ -f "$image" ]; then exec "$SDBOX" kernel-install add "$1" "$image" "$2" >&2; fi
done
