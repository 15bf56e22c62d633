#!/bin/sh
# @MARK@

[ "$1" = prereqs ] && exit 0
[ -x /usr/lib/sdbox/boot ] || exit 0
exec /usr/lib/sdbox/boot leave
