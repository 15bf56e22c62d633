# Every command, on real firmware, with what it changed. $TOOL is the bootctl to run; the machine ends as it began.
efivars=/sys/firmware/efi/efivars
step() {
  echo "> $*"
  $TOOL "$@"
  echo "status $?"
}
variables() {
  for file in $efivars/{Boot[0O]*,Loader{Config*,EntryDefault*,EntryOne*}}; do
    [[ -e $file ]] && echo "${file##*/} $(od -An -v -tx1 "$file" | tr -d ' \n')"
  done
  stat -c '%n %s %a' $efivars/LoaderSystemToken-*
  lsattr $efivars/Loader{Config,EntryD,System}*
}
files() {
  find /efi /boot /etc/kernel -printf '%p %y\n' | sort
  find /efi /boot /etc/kernel -type f ! -name random-seed ! -name guest.efi -exec md5sum {} + | sort -k2
}

step status
step list
step --print-loader-path
step --print-stub-path
step is-installed --quiet
step update --graceful
step install --make-machine-id-directory=yes --efi-boot-option-description='Test boot'
variables
files
step update
step --graceful random-seed
step -x
step set-default @current
step set-oneshot 'guest*'
step set-timeout 1min
step set-timeout-oneshot menu-force
variables
step set-default @oneshot
step set-oneshot ''
step set-oneshot @oneshot
step set-timeout menu-disabled
step reboot-to-firmware
step reboot-to-firmware yes
od -An -tx1 $efivars/OsIndications-*
step status
step list --json=short
step reboot-to-firmware no
od -An -tx1 $efivars/OsIndications-*
variables

# An older loader is replaced, and a boot option that was lost comes back last.
sed -i 's/LoaderInfo: systemd-boot 257/LoaderInfo: systemd-boot 256/' /efi/EFI/systemd/*.efi /efi/EFI/BOOT/*.EFI
rm "$(grep -laP 'b\x00o\x00o\x00t\x00x\x00' $efivars/Boot0*)" $efivars/BootOrder-*
cat /run/boot-order >$efivars/BootOrder-8be4df61-93ca-11d2-aa0d-00e098032b8c
step update
variables
files
step remove --make-entry-directory=yes
variables
files

rm -rf /etc/kernel/* /boot/*
cp -r /run/esp/. /efi
