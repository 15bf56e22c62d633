# For a guest: `by_systemd` and `by_sdbox` each import the credentials into an empty /run, and describe the result.
# $BEFORE is run first, on that /run.

describe() {
  cd /run/credentials 2>/dev/null || return 0
  for directory in @system @encrypted @initrd; do
    [ -d $directory ] || continue
    stat -c '%n %a %U' $directory
    findmnt -no FSTYPE,VFS-OPTIONS $directory
    for file in $(ls -A $directory); do
      echo "$(stat -c '%n %a %U' $directory/$file) $(head -c 60 $directory/$file | base64 -w0) $(wc -c <$directory/$file)"
    done
  done
}

in_empty_run() {
  unshare --mount "${@:2}" bash -c "mount -t tmpfs -o mode=755 tmpfs /run; ${BEFORE:-:}; $1"
}

by_sdbox() {
  in_empty_run "sdbox credentials import --quiet; $(declare -f describe); describe"
}

# Process 1 of a namespace; an empty $container has it behave as on the machine itself.
by_systemd() {
  rm -f /tmp/described
  mkfifo /tmp/described
  echo "$(declare -f describe); describe >/tmp/described" >/tmp/describe.sh
  mkdir -p /tmp/units
  printf '[Unit]\nDefaultDependencies=no\n[Service]\nExecStart=/usr/bin/bash /tmp/describe.sh\n' >/tmp/units/describe.service
  in_empty_run "container= SYSTEMD_UNIT_PATH=/tmp/units SYSTEMD_GENERATOR_PATH=/none SYSTEMD_ENVIRONMENT_GENERATOR_PATH=/none \
    exec /usr/lib/systemd/systemd --unit=describe.service --log-target=null --show-status=no" \
    --pid --fork --mount-proc --kill-child 2>/dev/null &
  cat /tmp/described
  kill -KILL $(pgrep -P $!)
  wait $! 2>/dev/null
  true
}
