# Plays four short boots of a machine called "example", each with another journal format.
set -eu
machine=0123456789abcdef0123456789abcdef
echo $machine >/etc/machine-id
hostname example
mkdir -p /etc/systemd /var/log/journal /rig/out/sealed
printf '%s\n' '[Journal]' Storage=persistent ReadKMsg=no Audit= SystemMaxFileSize=512K >/etc/systemd/journald.conf
mountpoint -q /sys/fs/cgroup || mount -t cgroup2 cgroup2 /sys/fs/cgroup
ln -sf /run/systemd/journal/dev-log /dev/log

# say SERVICE PRIORITY MESSAGE. The sender stays until journald has looked it up.
say() {
  mkdir -p "/sys/fs/cgroup/system.slice/$1.service"
  (
    echo $BASHPID >"/sys/fs/cgroup/system.slice/$1.service/cgroup.procs"
    exec systemd-cat -t "$1" -p "$2" sh -c 'echo "$0"; sleep 0.4' "$3"
  )
}

# boot NUMBER FILE [VARIABLE=VALUE...]
boot() {
  echo "b007000$1-0000-4000-8000-00000000000$1" >/tmp/boot-id
  mount --bind /tmp/boot-id /proc/sys/kernel/random/boot_id
  rm -rf /run/systemd/journal /run/log
  mkdir -p /run/systemd/journal
  touch /run/systemd/journal/flushed
  env "${@:3}" /usr/lib/systemd/systemd-journald &
  until journalctl --sync 2>/dev/null; do sleep 0.2; done
  say web info "Listening on port 8080"
  say database notice "Recovered $(($1 * 14)) transactions"
  say web warning "Slow request: GET /report took $1.2 s"
  say backup err "Cannot reach the backup server: connection refused"
  say web debug "Request headers: $(printf 'accept: text/plain; %.0s' $(seq 60))"
  busybox logger -t cron -p cron.info "$(printf 'Nightly job finished\nin two steps')"
  journalctl --sync
  kill $!
  wait
  umount /proc/sys/kernel/random/boot_id
  cp /var/log/journal/$machine/system.journal "/rig/out/$2"
  rm /var/log/journal/$machine/*.journal
}

boot 1 xz.journal SYSTEMD_JOURNAL_COMPRESS=XZ SYSTEMD_JOURNAL_COMPACT=0 SYSTEMD_JOURNAL_KEYED_HASH=0
boot 2 lz4.journal SYSTEMD_JOURNAL_COMPRESS=LZ4 SYSTEMD_JOURNAL_COMPACT=0
boot 3 zstd.journal
journalctl --setup-keys --interval=2s >/rig/out/sealed/verification-key
boot 4 sealed/system.journal
chmod 644 /rig/out/*.journal /rig/out/sealed/*
