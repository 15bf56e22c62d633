#!/bin/sh
# @MARK@
# Debian's kernel packages run this with a version and its image, once the initrd is made.
set -e

@SETTINGS@

# Standard output belongs to debconf.
exec "$SDBOX" kernel-install add "$1" "${2:-/boot/vmlinuz-$1}" >&2
