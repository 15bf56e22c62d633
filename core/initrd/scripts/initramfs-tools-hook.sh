#!/bin/sh
# @MARK@
# Puts sdbox into the initramfs. The settings below can be changed in /etc/default/sdbox.

[ "$1" = prereqs ] && exit 0
. /usr/share/initramfs-tools/hook-functions

@SETTINGS@

# Failing keeps the old image, which boots; one without sdbox might not.
"$SDBOX" initrd --for-hook $SDBOX_OPTIONS "$DESTDIR" $SDBOX_TOOLS || {
  echo "E: Cannot add sdbox; to do without it, delete $0" >&2
  exit 1
}

add_device_manager() {
  "$SDBOX" hooks udev-rules "$DESTDIR" 2>/dev/null || return
  for file in /etc/udev/udev.conf /etc/udev/rules.d/*.rules /etc/systemd/network/*.link; do
    if [ -f "$file" ]; then copy_file config "$file"; fi
  done
  ln -sf sdbox "$DESTDIR/usr/bin/udevadm" && : >"$DESTDIR/etc/sdbox/udevd"
}

if [ ! -e /usr/share/initramfs-tools/hooks/udev ]; then
  case " $SDBOX_TOOLS " in
  *" systemd-udevd "*) add_device_manager || { echo "E: Cannot add sdbox's device manager" >&2 && exit 1; } ;;
  *) echo "W: The image has no device manager; add systemd-udevd to SDBOX_TOOLS in /etc/default/sdbox" >&2 ;;
  esac
fi

manual_add_modules dm-crypt dmi-sysfs efivarfs qemu_fw_cfg tpm_crb tpm_tis
# Any cipher may be in use.
copy_modules_dir kernel/crypto
for directory in "$MODULESDIR"/kernel/arch/*/crypto; do
  if [ -d "$directory" ]; then copy_modules_dir "${directory#"$MODULESDIR"/}"; fi
done
exit 0
