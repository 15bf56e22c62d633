#!/bin/sh
# @MARK@
# What sdbox does in a generator's initrd: `boot unlock [OPTION...]` as often as disks may have appeared, and
# `boot leave` at the end. It always succeeds, so that the generator goes on to its own ways and its rescue shell.

sdbox=/usr/bin/sdbox
state=/run/sdbox/initrd
export SYSTEMD_IN_INITRD=1 SYSTEMD_CRYPTTAB="${SYSTEMD_CRYPTTAB:-/etc/sdbox/crypttab}"

has_tool() {
  read -r tools </etc/sdbox/tools
  case " $tools " in *" $1 "*) return 0 ;; esac
  return 1
}

measure() {
  SYSTEMD_LOG_LEVEL=${SYSTEMD_LOG_LEVEL:-warning} $sdbox systemd-pcrextend --graceful "$1" ||
    echo "sdbox: Cannot measure $1" >&2
}

# wait_until COMMAND...: for about ten seconds at most
wait_until() {
  tries=0
  until "$@" || [ $tries = 100 ]; do
    tries=$((tries + 1))
    sleep 0.1
  done
}

journald_is_gone() { [ ! -e "/proc/$journald/exe" ]; }
journald_has_settled() { [ -e /run/systemd/journal/seqnum ] || journald_is_gone; }

start_journald() {
  has_tool systemd-journald && [ ! -e /run/systemd/journal/socket ] || return
  $sdbox systemd-journald </dev/null >/dev/null 2>&1 &
  journald=$!
  echo $journald >$state/journald
  wait_until journald_has_settled
}

# Its files stay in /run, from where the real system's journald moves them to /var.
stop_journald() {
  [ -e $state/journald ] && read -r journald <$state/journald && kill "$journald" && wait_until journald_is_gone
}

enter() {
  [ -e $state/entered ] && return
  mkdir -p $state/entered
  start_journald
  modprobe -q dm-crypt
  modprobe -q dmi-sysfs
  $sdbox credentials --quiet import
  # With systemd's own unit there, each phase would be measured twice.
  [ -e /usr/lib/systemd/system/systemd-pcrphase-initrd.service ] && return
  [ -d /sys/firmware/efi ] || return
  modprobe -q efivarfs
  mount -t efivarfs efivarfs /sys/firmware/efi/efivars 2>/dev/null
  has_tool systemd-pcrextend || return
  mkdir -p $state/measured
  measure enter-initrd
}

# The TPM may appear late, so each round tries what is still missing; only the first tells why.
load_credentials() {
  [ -e /run/credentials/@system ] || [ -e /run/credentials/@encrypted ] || return
  level=${SYSTEMD_LOG_LEVEL:-warning}
  [ -e $state/credentials ] && level=crit
  SYSTEMD_LOG_LEVEL=$level $sdbox credentials load $state/credentials 'cryptsetup.*'
  export CREDENTIALS_DIRECTORY="${CREDENTIALS_DIRECTORY:-$state/credentials}"
}

unlock() {
  has_tool systemd-cryptsetup || return
  [ -e /usr/lib/systemd/system-generators/systemd-cryptsetup-generator ] && return
  load_credentials
  # Under systemd, dracut's hooks have no terminal.
  if [ ! -t 0 ] && [ -c /dev/console ]; then $sdbox hooks unlock "$@" </dev/console; else $sdbox hooks unlock "$@"; fi
}

leave() {
  [ -e $state/measured ] && measure leave-initrd
  # The stub's files vanish with the initrd, and volumes that are unlocked later need them too.
  for file in /.extra/tpm2-pcr-signature.json /.extra/tpm2-pcr-public-key.pem; do
    [ -e $file ] && [ ! -e "/run/systemd/${file##*/}" ] && mkdir -p /run/systemd && cat $file >"/run/systemd/${file##*/}"
  done
  stop_journald
  # systemd imports them for itself, and would pass on none if it found them all there.
  root=${rootmnt:-${NEWROOT:-/sysroot}}
  if [ ! -e /run/systemd/system ] && { [ -e "$root/usr/lib/systemd/systemd" ] || [ -e "$root/lib/systemd/systemd" ]; }; then
    umount /run/credentials/@system 2>/dev/null && rm -rf /run/credentials/@system
  fi
  rm -rf $state 2>/dev/null
}

read -r cmdline </proc/cmdline
case " $cmdline " in *" rd.sdbox=0 "*) exit 0 ;; esac

case $1 in
unlock)
  shift
  enter
  unlock "$@"
  ;;
leave)
  enter
  leave
  ;;
esac
exit 0
