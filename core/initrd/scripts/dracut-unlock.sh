#!/bin/sh
# @MARK@
# dracut sources this, hence the subshell.
(
  # This adds the words in /etc/cmdline.d to the kernel's.
  SYSTEMD_PROC_CMDLINE=$(getcmdline)
  export SYSTEMD_PROC_CMDLINE
  # The crypt module has rules only for the volumes that the command line gives it.
  rules=
  [ -x /sbin/cryptroot-ask ] && rules=$(cat /etc/udev/rules.d/70-luks.rules 2>/dev/null)
  case $rules in
  *cryptroot-ask*) ;;
  *) exec /usr/lib/sdbox/boot unlock ;;
  esac

  # root= and the module expect the names that the module would give, so its crypttab counts.
  export SYSTEMD_CRYPTTAB=/etc/crypttab
  getargbool 1 rd.luks.crypttab || SYSTEMD_CRYPTTAB=/dev/null
  # While it looks for a key on another disk, it keeps a job in the queue.
  for job in "$hookdir"/initqueue/settled/cryptroot-ask-*; do
    [ -e "$job" ] && exec /usr/lib/sdbox/boot unlock --shared --no-ask
  done
  exec /usr/lib/sdbox/boot unlock --shared
)
