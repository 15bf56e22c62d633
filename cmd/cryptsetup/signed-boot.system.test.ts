import { expect, test } from "bun:test";
import { bootWithVolumes, passed } from "../../testdata/luks/guest.ts";
import { makeSigner } from "../../testdata/luks/tpm.ts";
import { makeVolume, secretFile } from "../../testdata/luks/volumes.ts";
import { guestUki } from "../../testdata/rig/guest/mod.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

test("a policy that our systemd-measure signed unlocks across a reboot, until PCR 11 moves on", async () => {
  const { key, publicPath } = makeSigner();
  const privatePath = secretFile(key.export({ type: "pkcs8", format: "pem" }));
  const signature = mustRun([
    SDBOX,
    "systemd-measure",
    "sign",
    `--uki=${guestUki()}`,
    "--phase=enter-initrd",
    `--private-key=${privatePath}`,
  ]);
  const machine = {
    uefi: true,
    state: scratchDirectory(),
    disks: { ours: makeVolume(), real: makeVolume() },
    files: { "systemd/tpm2-pcr-signature.json": signature, "systemd/tpm2-pcr-public-key.pem": { from: publicPath } },
  };
  const enterInitrd = "cp -r systemd /run/; sdbox systemd-pcrextend enter-initrd";

  const enrol = `${enterInitrd}
    for tool in ours real; do
      \${tool}_enroll $DISK-$tool --tpm2-device=auto --wipe-slot=password
      $tool attach v $DISK-$tool - headless; echo "from $tool" | dd of=/dev/mapper/v conv=fsync status=none; $tool detach v
    done`;
  const first = (await bootWithVolumes({ ...machine, checks: { enrol } })).checks;
  expect(first.enrol, first.enrol.stderr).toMatchObject(passed());

  const open = `${enterInitrd}
    for tool in ours real; do for disk in ours real; do $tool attach v $DISK-$disk - headless; head -n1 /dev/mapper/v; unmap v; done; done`;
  const refuse = `sdbox systemd-pcrextend leave-initrd
    fails real attach v $DISK-ours - headless; for disk in ours real; do fails ours attach v $DISK-$disk - headless; done`;
  const second = (await bootWithVolumes({ ...machine, checks: { open, refuse } })).checks;
  expect(second.open, second.open.stderr).toMatchObject(passed("from ours\nfrom real\n".repeat(2)));
  expect(second.refuse, second.refuse.stderr).toMatchObject(passed());
  expect(second.refuse.stderr.match(/no signature for the current state of PCR 11/g)).toHaveLength(2);
});
