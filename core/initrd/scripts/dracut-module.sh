#!/bin/bash
# @MARK@
# Puts sdbox into the initramfs. The settings below can be changed in /etc/default/sdbox.

@SETTINGS@

check() {
  return 0
}

depends() {
  # In newer versions of dracut, the queue is a module of its own.
  if compgen -G "$dracutbasedir/modules.d/??initqueue" >/dev/null; then
    echo dm rootfs-block initqueue
  else
    echo dm rootfs-block
  fi
}

installkernel() {
  # Any cipher may be in use.
  hostonly='' instmods dm_crypt dmi_sysfs efivarfs qemu_fw_cfg tpm_crb tpm_tis =crypto
}

install() {
  # Failing keeps the old image, which boots; one without sdbox might not.
  if ! "$SDBOX" initrd --for-hook $SDBOX_OPTIONS "$initdir" $SDBOX_TOOLS; then
    dfatal "Cannot add sdbox; to do without it, use --omit sdbox or delete $moddir"
    exit 1
  fi
  # strip(1) would cut sdbox's code out of the executable, and dracut cannot spare a single file.
  do_strip=no

  inst_multiple cat mkdir modprobe mount rm umount
  inst_hook initqueue/settled 00 "$moddir/sdbox-unlock.sh"
  inst_hook pre-mount 00 "$moddir/sdbox-unlock.sh"
  inst_hook cleanup 99 "$moddir/sdbox-leave.sh"
  dracut_need_initqueue
}
