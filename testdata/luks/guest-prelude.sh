# Functions for the checks that run in the guest. A check stops at its first failing command, and names it.
set -eEu -o pipefail
trap 'echo "failed: $BASH_COMMAND" >&2' ERR
umask 077
DISK=/dev/disk/by-id/virtio
KEY=/job/key

ours() { sdbox systemd-cryptsetup "$@"; }
real() { systemd-cryptsetup "$@"; }
ours_enroll() { sdbox systemd-cryptenroll --unlock-key-file=$KEY "$@"; }
real_enroll() { systemd-cryptenroll --unlock-key-file=$KEY "$@"; }
fails() { if "$@"; then echo "did not fail: $*" >&2; return 1; fi; }
unmap() { dmsetup remove --noudevsync "$@"; dmsetup mknodes; }
table() { dmsetup table --showkeys v; dmsetup info -c --noheadings -o uuid,attr v; }

# Puts back the LUKS2 volume on $DISK-luks, with only its first slot, and removes what an earlier check left mapped.
fresh() {
  dmsetup remove_all --noudevsync
  dmsetup mknodes
  dd if=luks2.img of=$DISK-luks bs=1M conv=fsync status=none
}

write_data() { head -c 64k /dev/urandom | tee /run/data | dd of=/dev/mapper/v conv=fsync status=none; }
read_data() { cmp -n 64k /run/data /dev/mapper/v; }

# exchange SOURCE KEY-FILE OPTIONS: both tools make the same mapping, and each reads what the other wrote.
exchange() {
  real attach v "$@"; table >/run/table; write_data; unmap v
  ours attach v "$@"; table | diff /run/table - >&2; read_data; write_data; unmap v
  real attach v "$@"; read_data; unmap v
}

# answer WORD...: an agent that gives each answer to one question, and prints the questions.
answer() {
  mkdir -p /run/systemd/ask-password
  for word; do
    until question=$(grep -ls Socket= /run/systemd/ask-password/ask.*); do ((SECONDS < 300)); sleep 0.2; done
    grep -E '^(Id|Echo|Silent|AcceptCached)=' "$question" | paste -sd ' '
    printf %s "$word" | systemd-reply-password 1 "$(sed -n 's/^Socket=//p' "$question")"
    while [[ -e $question ]]; do sleep 0.2; done
  done
}

cached() { keyctl pipe "%user:$1" | tr '\0' ' ' && echo; }
