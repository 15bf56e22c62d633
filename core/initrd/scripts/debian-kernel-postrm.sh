#!/bin/sh
# @MARK@
# Debian's kernel packages run this with a version that has been taken off the root file system.
set -e

@SETTINGS@

# During an upgrade the entry stays until the new one replaces it.
case ${DEB_MAINT_PARAMS:-remove} in
  remove* | purge* | \'remove\'* | \'purge\'*) exec "$SDBOX" kernel-install remove "$1" >&2 ;;
esac
