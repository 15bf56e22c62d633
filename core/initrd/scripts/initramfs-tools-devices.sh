#!/bin/sh
# @MARK@
# Starts sdbox's device manager, which the hook has added only if the machine has no udev package.

[ "$1" = prereqs ] && echo blacklist && exit 0
[ -e /etc/sdbox/udevd ] || exit 0
SYSTEMD_LOG_LEVEL=notice sdbox systemd-udevd --daemon --resolve-names=never &&
  udevadm trigger --type=all --action=add &&
  udevadm settle
exit 0
