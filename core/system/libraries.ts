// The libraries that the tools open at run time, which ldd cannot see, and what each is needed for.

/** By tool, what does not work without something. */
export type Costs = Readonly<Record<string, string>>;

export interface LibraryFeature {
  /** As `sdbox initrd --without=` takes it. */
  name: string;
  sonames: readonly string[];
  costs: Costs;
  /** Uses too rare for `sdbox initrd` and `sdbox bundle` to copy it unasked. `sdbox doctor` names them too. */
  rareCosts?: Costs;
  /** It cannot be left out: some of the tools in `costs` can do nothing without it. */
  isEssential?: boolean;
}

const IMAGE = "--image=";
const PROTECTED_IMAGE = `${IMAGE} with LUKS or verity`;
const LOCK_OUT = "the warning that an image will not unlock the root";
const KEY_SOURCES = "keys in providers and engines, some encrypted keys";

export const LIBRARY_FEATURES: readonly LibraryFeature[] = [
  {
    name: "luks",
    // glibc opens libgcc_s when one of Argon2's threads ends, and aborts if it is missing.
    sonames: ["libcryptsetup.so.12", "libgcc_s.so.1"],
    costs: {
      "systemd-cryptenroll": "everything",
      "systemd-cryptsetup": "everything",
      "systemd-dissect": "LUKS and verity partitions",
    },
    rareCosts: {
      bootctl: `${PROTECTED_IMAGE}, ${LOCK_OUT}`,
      journalctl: PROTECTED_IMAGE,
      "kernel-install": `${PROTECTED_IMAGE}, ${LOCK_OUT}`,
      "systemd-analyze": PROTECTED_IMAGE,
      "systemd-tmpfiles": PROTECTED_IMAGE,
    },
    isEssential: true,
  },
  {
    name: "tpm2",
    sonames: [
      "libtss2-esys.so.0",
      "libtss2-mu.so.0",
      "libtss2-rc.so.0",
      "libtss2-tctildr.so.0",
      "libtss2-tcti-device.so.0",
    ],
    costs: {
      "systemd-analyze": "srk",
      "systemd-creds": "credentials with a TPM key",
      "systemd-cryptenroll": "--tpm2-device=",
      "systemd-cryptsetup": "TPM2 tokens, tpm2-measure-pcr=",
      "systemd-pcrextend": "every measurement",
    },
    rareCosts: { bootctl: LOCK_OUT, "kernel-install": LOCK_OUT },
  },
  {
    name: "fido2",
    sonames: ["libfido2.so.1"],
    costs: { "systemd-cryptenroll": "--fido2-device=", "systemd-cryptsetup": "FIDO2 tokens" },
  },
  {
    name: "pkcs11",
    sonames: ["libp11-kit.so.0"],
    costs: { "systemd-cryptenroll": "--pkcs11-token-uri=", "systemd-cryptsetup": "PKCS#11 tokens" },
  },
  {
    name: "blkid",
    sonames: ["libblkid.so.1"],
    costs: {
      bootctl: `checking the ESP's partition, ${IMAGE}`,
      "kernel-install": `checking the ESP's partition, ${IMAGE}`,
      "systemd-bless-boot": "checking the ESP's partition",
      journalctl: IMAGE,
      "systemd-analyze": IMAGE,
      "systemd-cryptenroll": "--list-devices, UUID= and other tags",
      "systemd-cryptsetup": "UUID= and other tags, keys on other devices, swap, tmp",
      "systemd-dissect": "every image",
      "systemd-pcrextend": "--file-system=",
      "systemd-tmpfiles": IMAGE,
      "systemd-udevd": "/dev/disk/by-uuid and the other links that need a probe",
      udevadm: "wait for UUID= and other tags, the blkid builtin",
    },
  },
  {
    name: "openssl",
    sonames: ["libcrypto.so.3"],
    costs: {
      bootctl: KEY_SOURCES,
      "kernel-install": KEY_SOURCES,
      "systemd-dissect": "the certificates in verity.d",
      "systemd-measure": `${KEY_SOURCES}, speed with SHA-384 and SHA-512`,
      "systemd-sbsign": KEY_SOURCES,
      ukify: `${KEY_SOURCES}, speed with SHA-384 and SHA-512`,
    },
  },
  {
    name: "pcre2",
    sonames: ["libpcre2-8.so.0"],
    costs: {
      journalctl: "--grep with patterns that only PCRE has",
      "systemd-journald": "LogFilterPatterns= that only PCRE has",
    },
  },
  {
    name: "xz",
    sonames: ["liblzma.so.5"],
    costs: {
      journalctl: "journals and fields compressed with XZ",
      "kernel-install": "building a UKI from a kernel compressed with XZ",
      "systemd-journal-remote": "SYSTEMD_JOURNAL_COMPRESS=XZ",
      ukify: "kernels compressed with XZ",
    },
  },
  {
    name: "acl",
    sonames: ["libacl.so.1"],
    costs: {
      "systemd-journald": "letting users read their own journals",
      "systemd-tmpfiles": "lines of type a and A",
      "systemd-udevd": "the uaccess builtin",
    },
    rareCosts: { udevadm: "the uaccess builtin" },
  },
  {
    name: "kmod",
    sonames: ["libkmod.so.2"],
    costs: { "systemd-udevd": "loading modules", udevadm: "the kmod builtin" },
  },
];

/** The part of `costs` that concerns `tools`; undefined if none does. */
export function costsFor(costs: Costs, tools: readonly string[]): Costs | undefined {
  const entries = Object.entries(costs).filter(([tool]) => tools.includes(tool));
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
