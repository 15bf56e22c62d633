#!/bin/sh
# Started where a login prompt would be: runs the checks on the test's disk, writes the results back, and runs `ending`.
export PATH=/usr/local/bin:/usr/sbin:/usr/bin LANG=C.UTF-8
read -r BOOT_SECONDS _ </proc/uptime
export BOOT_SECONDS
exec </dev/null >/dev/console 2>&1
disk=/dev/disk/by-id/virtio-checks
mkdir /run/checks && cd /run/checks && tar -xf $disk || reboot -f

for script in *.sh; do
  sh "$script" >"$script.stdout" 2>"$script.stderr"
  echo $? >"$script.status"
done
tar -c . | dd of=$disk bs=1M conv=fsync status=none
exec sh ending
