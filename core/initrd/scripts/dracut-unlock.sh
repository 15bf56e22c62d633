#!/bin/sh
# @MARK@
# dracut sources this. getcmdline adds the words in /etc/cmdline.d to the kernel's.

if [ -x /sbin/cryptroot-ask ]; then
  SYSTEMD_PROC_CMDLINE=$(getcmdline) /usr/lib/sdbox/boot unlock --shared
else
  SYSTEMD_PROC_CMDLINE=$(getcmdline) /usr/lib/sdbox/boot unlock
fi
