#!/bin/sh
# @MARK@
# Debian's cryptroot puts itself after every other script, so it finds what sdbox has left locked.

[ "$1" = prereqs ] && exit 0
[ -x /usr/lib/sdbox/boot ] || exit 0
if [ -x /scripts/local-top/cryptroot ]; then exec /usr/lib/sdbox/boot unlock --shared; fi
exec /usr/lib/sdbox/boot unlock
