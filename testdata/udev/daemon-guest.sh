# The functions of cmd/udevd/guest.system.test.ts. udevadm is 257's throughout.
ours=/sdbox/links/systemd-udevd real=/usr/lib/systemd/systemd-udevd
await() { for _ in $(seq 1200); do eval "$1" && return; sleep 0.2; done; echo "never: $1"; }
settle() { udevadm settle -t 600 || echo "never settled"; }
# With the options of trigger, only a part of the devices: the emulated CPU is slow.
cold_plug() { udevadm trigger --type=all --action=add "$@" && settle; }
scsi() { echo /dev/"$(basename /sys/bus/scsi/devices/*:0:2:3/block/*)"; }
links() { find /dev -type l ! -path '/dev/fd' ! -path '/dev/std*' "$@"; }
nodes() { find /dev \( -type b -o -type c \) ! -path '/dev/pts/*' "$@"; }

# As if no udevd had ever run, but for the modules that it has loaded.
reset() {
  links -delete
  nodes ! -name null -exec chown 0:0 {} + -exec chmod 600 {} +
  rm -rf /run/udev /run/ran /run/lvm
  mkdir -p /run/udev/rules.d
}

# snapshot NAME: all that udevd has made, in /rig/out/$side-NAME.
snapshot() {
  settle
  {
    (cd /run/udev && grep -r '' data && find data tags -type f -printf '%p %m\n' && find links static_node-tags -type l -printf '%p %l\n' && find watch -name '[bc]*')
    links -printf '%p -> %l\n'
    nodes -printf '%p %m %u:%g\n'
    sort -u /run/ran
    ip -o link
  } >"/rig/out/$side-$1" 2>/dev/null
  : >/run/ran
}

partition() {
  printf 'label: gpt\nlabel-id: 00000000-2222-3333-4444-555555555555\n'
  for number; do echo "size=$((100 / $#))M, name=\"part $number\", uuid=0000000$number-2222-3333-4444-555555555555"; done
}
make_ext4() { mkfs.ext4 -q -F -U "$2$2$2$2$2$2$2$2-2222-3333-4444-555555555555" -L "$3" "$1"; }

make_luks() {
  printf secret >/run/key
  cryptsetup luksFormat -q --type luks1 --pbkdf-force-iterations 1000 --uuid 77777777-2222-3333-4444-555555555555 "$1" /run/key
  cryptsetup open --key-file /run/key "$1" vault
  make_ext4 /dev/mapper/vault 8 inside
}

scenario() {
  side=$1
  reset
  cp /job/ran.rules /run/udev/rules.d/99-ran.rules
  ${!side} --daemon
  cold_plug
  snapshot cold-plug
  disk=$(scsi)
  partition 1 2 3 | udevadm lock -d "$disk" sfdisk -q "$disk"
  udevadm wait -t 300 /dev/disk/by-partlabel/part'\x20'3
  settle
  # Whether partitions are added again or only changed is a race with the new probe.
  : >/run/ran
  make_ext4 "$disk"1 1 'first label'
  snapshot partitioned
  e2label "$disk"1 second/label
  snapshot relabelled
  make_luks "$disk"2
  snapshot luks
  vgcreate -q vg "$disk"3 && lvcreate -q -y -L 8M -n lv vg && make_ext4 /dev/vg/lv 9 logical
  snapshot lvm
  vgremove -q -f vg && cryptsetup close vault
  settle
  partition 4 5 | udevadm lock -d "$disk" sfdisk -q --wipe-partitions always "$disk"
  settle
  : >/run/ran
  snapshot repartitioned
  echo 1 >/sys/block/"${disk#/dev/}"/device/delete
  snapshot removed
  for host in /sys/class/scsi_host/*; do [ "$(<"$host"/proc_name)" != virtio_scsi ] || echo '0 2 3' >"$host"/scan; done
  await '[ -b $(scsi) ]'
  snapshot added
  modprobe -r virtio_net e1000e
  settle
  modprobe -a virtio_net e1000e
  ip link add v0 index 90 type veth peer name v1 index 91
  settle
  { ethtool fast; for option in -g -a -c; do ethtool $option fast; done; cat /sys/class/net/fast/queues/rx-0/rps_cpus; } | grep -v 'Speed\|Duplex\|Link\|partner\|negotiated' >"/rig/out/$side-ethtool"
  snapshot interfaces
  ip link del v0
  snapshot unplugged
  udevadm control --exit
  dd if=/dev/zero of="$(scsi)" bs=1M count=128 status=none
  blockdev --rereadpt "$(scsi)"
}
