// The same machine with systemd 257 as process 1 and in dracut's initrd, to measure against. sdbox only builds and
// signs its UKI, and enrols the TPM.

import type { Installation } from "./mod.ts";

const PACKAGES = `
  mkdir -p /etc/dracut.conf.d
  printf '%s\\n' hostonly=no 'compress="zstd -1"' 'add_dracutmodules+=" systemd-pcrphase tpm2-tss "' \\
    'drivers+=" virtio_pci virtio_blk ext4 dm-crypt xts efivarfs "' >/etc/dracut.conf.d/test.conf
  apt-get install --yes --no-install-recommends systemd-sysv udev systemd-cryptsetup cryptsetup-bin tpm2-tools cron \\
    dracut linux-image-amd64 zstd e2fsprogs dosfstools systemd-boot-efi libtss2-rc0t64 libtss2-tcti-device0t64`;

const UNIT = `[Unit]
After=multi-user.target
[Service]
ExecStart=/usr/local/sbin/run-checks
[Install]
WantedBy=graphical.target
`;

export const WITH_SYSTEMD: Installation = {
  packages: PACKAGES,
  files: { "etc/systemd/system/run-checks.service": UNIT },
  setUp: `systemctl enable run-checks.service
    "$SDBOX" install --with=kernel-install,systemd-sbsign,ukify /usr/local/bin
    VERSION=$(linux-version list)`,
};
