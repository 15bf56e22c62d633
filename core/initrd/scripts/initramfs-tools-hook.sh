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

manual_add_modules dm-crypt dmi-sysfs efivarfs qemu_fw_cfg tpm_crb tpm_tis
# Any cipher may be in use.
copy_modules_dir kernel/crypto
for directory in "$MODULESDIR"/kernel/arch/*/crypto; do
  if [ -d "$directory" ]; then copy_modules_dir "${directory#"$MODULESDIR"/}"; fi
done
exit 0
