#!/bin/sh
# @MARK@
# dracut sources this.

/usr/lib/sdbox/boot leave
