# The set-up for journald.ts. `ours`, `real` and `newest` are journalctl from sdbox, systemd 257 and Debian sid.
set -eu
machine=0123456789abcdef0123456789abcdef
journal=/var/log/journal/$machine

mkdir .etc
cp -a /etc/{passwd,group,nsswitch.conf,ld.so.cache,alternatives} .etc/
mount --bind .etc /etc
mount -t tmpfs tmpfs /run
mount -t tmpfs tmpfs /var/log
[ ! -e /dev/kmsg ] || mount --bind /dev/null /dev/kmsg
mkdir /etc/systemd /var/log/journal
echo $machine >/etc/machine-id
hostname example

# configure [SETTING...], for every namespace that the tests use
configure() {
  printf '%s\n' '[Journal]' Storage=persistent ReadKMsg=no Audit= ForwardToWall=no RateLimitBurst=0 "$@" |
    tee /etc/systemd/journald@extra.conf >/etc/systemd/journald.conf
}
configure

# await COMMAND...: until it succeeds, for at most a minute
await() {
  for _ in $(seq 600); do
    "$@" 2>/dev/null && return
    sleep 0.1
  done
  echo "timed out: $*" >&2
  return 1
}

start_journald() {
  journald 2>>journald.log &
  journald_pid=$!
  await real --sync
}

# Before start_journald. With short epochs, entries that a flush copies fail their own seals.
start_in_var() {
  mkdir -p /run/systemd/journal $journal
  touch /run/systemd/journal/flushed
}

# stop PID [SIGNAL]: returns the status of the process
stop() {
  kill -s "${2:-TERM}" "$1"
  wait "$1" 2>/dev/null
}

# new_boot DIGIT
new_boot() {
  echo "b007000$1-0000-4000-8000-00000000000$1" >".boot-$1"
  mount --bind ".boot-$1" /proc/sys/kernel/random/boot_id
  rm -rf /run/systemd/journal /run/log
}

# say MESSAGE...: returns once they are stored
say() {
  printf '%s\n' "$@" | systemd-cat -t test
  await sh -c 'real -t test -o cat -n 1 | grep -qxF "$0"' "${!#}"
}
