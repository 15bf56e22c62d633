# Follows ../rig/journald.sh. `daemon` is the journald under test, and `py CODE` runs CODE with client.py's functions.

# A /dev of our own, without the machine's console, kernel log or /dev/log.
mkdir .dev
mount -t tmpfs -o mode=755 tmpfs .dev
for node in null zero urandom; do
  touch .dev/$node
  mount --bind /dev/$node .dev/$node
done
mkdir -m 1777 .dev/shm
mkdir .dev/pts
mount -t devpts -o newinstance devpts .dev/pts
ln -s pts/ptmx .dev/ptmx
ln -s /proc/self/fd .dev/fd
mount --rbind .dev /dev

py() { /usr/bin/python3 -B -c "from client import *
$1"; }

# start [ARGUMENT...]: sets $pid, and returns once the daemon answers
start() {
  $DAEMON "$@" 2>>daemon.log &
  pid=$!
  await real --sync $(case ${1:-} in [a-z]*) echo "--namespace=$1" ;; esac)
}

# show MATCH...: the messages that have been sent so far
show() {
  real --sync
  real -q -a -o cat "$@"
}

# status_of FIELD: a number from the daemon's /proc/PID/status
status_of() { awk -v field="$1:" '$1 == field { print $2 }' /proc/$pid/status; }
