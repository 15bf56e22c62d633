// Each way of unlocking, in both directions with systemd 257, on a real kernel.

import { expect, test } from "bun:test";
import { dirname, join } from "node:path";
import { makeBitLockerVolume, makeTcryptVolume } from "../../testdata/luks/foreign-volumes.ts";
import { bootWithVolumes, passed } from "../../testdata/luks/guest.ts";
import { CARD_PIN, makeSmartCard, newKeys } from "../../testdata/luks/smart-card.ts";
import { blankImage, makeVolume, PASSPHRASE } from "../../testdata/luks/volumes.ts";
import { PROJECT } from "../../testdata/rig/run.ts";

const header = blankImage(20);
const QUESTION = "Id=cryptsetup:/dev/disk/by-id/virtio-luks";

const scripts = {
  "LUKS1, LUKS2 and a detached header": `fresh
    exchange $DISK-luks $KEY discard,same-cpu-crypt,submit-from-crypt-cpus,no-read-workqueue,no-write-workqueue,key-slot=0
    exchange /job/luks1.img $KEY ''
    exchange /job/headerless.img $KEY header=/job/header.img`,
  "plain mode": `fresh; head -c 200 /dev/urandom >long
    exchange $DISK-luks /job/long plain
    exchange $DISK-luks /job/long plain,hash=sha512,cipher=aes-xts-plain64,size=512,offset=8,skip=16,sector-size=4096,keyfile-offset=3
    mkdir credentials; cp key credentials/cryptsetup.passphrase
    CREDENTIALS_DIRECTORY=/job/credentials exchange $DISK-luks '' swap`,
  "TrueCrypt, VeraCrypt and BitLocker": `fresh; (cat key; echo; echo more) >lines; printf hidden >extra
    exchange /job/tcrypt.img /job/lines tcrypt
    exchange /job/veracrypt.img $KEY tcrypt-veracrypt,veracrypt-pim=1,tcrypt-hidden,tcrypt-keyfile=/job/extra
    exchange /job/bitlk.img $KEY bitlk`,
  "TPM2 tokens": `export NEWPIN=12ab
    for enroll in ours_enroll real_enroll; do
      fresh; $enroll $DISK-luks --tpm2-device=auto; exchange $DISK-luks '' ''
      fresh; $enroll $DISK-luks --tpm2-device=auto --tpm2-with-pin=yes; PIN=12ab exchange $DISK-luks - tpm2-device=auto,headless
    done`,
  "PKCS#11 tokens": `echo "directories.tokendir = /job/card" >card.conf; export SOFTHSM2_CONF=/job/card.conf PIN=${CARD_PIN}
    for enroll in ours_enroll real_enroll; do for key in rsa ec; do
      fresh; $enroll $DISK-luks "--pkcs11-token-uri=pkcs11:token=card;object=$key"; exchange $DISK-luks - pkcs11-uri=auto,headless
    done; done`,
  "FIDO2 tokens, found and waited for": `modprobe -a uhid hid-generic; mkdir -p pins; printf 1234 >pins/cryptenroll.fido2-pin
    export PIN=1234 CREDENTIALS_DIRECTORY=/job/pins
    plug_in() { ${process.execPath} ${PROJECT}/testdata/luks/security-key.ts uhid '{"seed":"a","pin":"1234"}' >/dev/null 2>&1 & key=$!; }
    plug_in; until [[ -e /dev/hidraw0 ]]; do sleep 0.2; done
    diff <(ours_enroll --fido2-device=list) <(real_enroll --fido2-device=list) >&2
    for enroll in ours_enroll real_enroll; do
      fresh; $enroll $DISK-luks --fido2-device=auto; exchange $DISK-luks - fido2-device=auto,headless
    done
    kill $key; wait $key || true
    ours attach v $DISK-luks - fido2-device=auto,headless,token-timeout=5min 2>log & attach=$!
    until grep -q Waiting log; do sleep 0.2; done
    plug_in; wait $attach; read_data; kill $key`,
  "the volume key is measured and linked alike": `fresh; export SYSTEMD_FORCE_MEASURE=1
    for tool in real ours; do
      $tool attach 'a:é' $DISK-luks $KEY tpm2-measure-pcr=23,tpm2-measure-bank=sha256:sha1,link-volume-key=@u::%user:$tool; $tool detach 'a:é'
    done
    SYSTEMD_FORCE_MEASURE=0 ours attach v $DISK-luks $KEY tpm2-measure-pcr=yes
    jq --seq -c 'del(.content.timestamp)' /run/log/systemd/tpm2-measure.log | uniq -c | cut -c1-7
    cmp <(keyctl pipe %user:real) <(keyctl pipe %user:ours)`,
  "a key provider is told which key is wanted": `fresh; mkdir -p /run/cryptsetup-keys.d
    python3 key-provider.py /run/cryptsetup-keys.d/v.key $KEY & provider=$!
    until [[ -S /run/cryptsetup-keys.d/v.key ]]; do sleep 0.2; done
    real attach v $DISK-luks - headless,tpm2-device=auto; unmap v
    ours attach v $DISK-luks - headless,tpm2-device=auto,fido2-cid=AAAA,pkcs11-uri=pkcs11:token=x,token-timeout=1ms
    kill $provider; rm -r /run/cryptsetup-keys.d`,
  "agents and the password cache": `fresh; keyctl clear @u; word="${PASSPHRASE}"
    answer wrong "$word" & ours attach v $DISK-luks - timeout=5min,password-echo=no; wait $!; unmap v; cached cryptsetup
    real attach v $DISK-luks - timeout=1; unmap v
    fails ours attach v $DISK-luks - headless; fails ours attach v $DISK-luks - password-cache=no,timeout=1
    keyctl clear @u
    answer wrong "$word" >/dev/null & real attach v $DISK-luks - timeout=5min; wait $!; unmap v
    ours attach v $DISK-luks - password-cache=read-only,timeout=1; unmap v; keyctl clear @u
    answer "$word" & ours attach v $DISK-luks - password-cache=read-only,timeout=5min; wait $!; fails cached cryptsetup
    ls /run/systemd/ask-password`,
  "a cached PIN costs no attempt and is no passphrase": `fresh; keyctl clear @u; word="${PASSPHRASE}"
    for name in tpm2-pin luks2-pin; do printf %s "$word" | keyctl padd user $name @u >/dev/null; done
    fails ours attach v $DISK-luks - timeout=1
    NEWPIN=own ours_enroll $DISK-luks --tpm2-device=auto --tpm2-with-pin=yes
    answer own >/dev/null & ours attach v $DISK-luks - tries=1,timeout=5min; wait $!; unmap v; cached tpm2-pin
    # The TPM allows three wrong PINs. With one left, the wrong one in the cache must not be tried.
    fails env PIN=wrong sdbox systemd-cryptsetup attach v $DISK-luks - headless
    answer own >/dev/null & ours attach v $DISK-luks - tries=1,timeout=5min; wait $!`,
};

const OUTPUT = {
  "the volume key is measured and linked alike": "      2\n",
  "a key provider is told which key is wanted":
    "cryptsetup-tpm2/v\ncryptsetup/v\ncryptsetup-tpm2/v\ncryptsetup-fido2-salt/v\ncryptsetup-pkcs11/v\ncryptsetup/v\n",
  "agents and the password cache": `AcceptCached=1 Echo=0 Silent=1 ${QUESTION}\nAcceptCached=0 Echo=0 Silent=1 ${QUESTION}\n${PASSPHRASE}\nAcceptCached=1 Echo=0 Silent=0 ${QUESTION}\n`,
  "a cached PIN costs no attempt and is no passphrase": `${PASSPHRASE} own\n`,
};

const { checks } = await bootWithVolumes({
  tpm: true,
  checks: scripts,
  shares: [dirname(process.execPath), ...["testdata", "native"].map((name) => join(PROJECT, name))],
  files: {
    "luks1.img": { from: makeVolume("--type", "luks1") },
    "headerless.img": { from: makeVolume("--header", header) },
    "header.img": { from: header },
    "tcrypt.img": { from: makeTcryptVolume(PASSPHRASE) },
    "veracrypt.img": { from: makeTcryptVolume(PASSPHRASE, { pim: 1 }) },
    "bitlk.img": { from: makeBitLockerVolume(PASSPHRASE) },
    card: { from: makeSmartCard(newKeys()).directory },
    "key-provider.py": { from: join(PROJECT, "testdata/luks/key-provider.py") },
  },
});

test.each(Object.keys(scripts))("%s", (name) => {
  expect(checks[name], checks[name].stderr).toMatchObject(passed(OUTPUT[name]));
});
