// The oldest release of each library that will do. A file's name does not tell its release, so a function does.

import { nativeLibrary } from "../../native/library.ts";
import type { Costs } from "./libraries.ts";

export interface Release {
  version: string;
  /** The newest function that is needed, or else one that came with this release. */
  shownBy: string;
}

export interface VersionNeeds extends Release {
  /** Later releases, without which only `costs` is lost. */
  later?: readonly (Release & { costs: Costs })[];
}

/** Of the libraries that are not here, any release with the right soname will do. */
export const LIBRARY_VERSIONS: Readonly<Record<string, VersionNeeds>> = {
  "libcryptsetup.so.12": {
    version: "2.3",
    shownBy: "crypt_activate_by_signed_key",
    later: [
      { version: "2.4", shownBy: "crypt_activate_by_token_pin", costs: { "systemd-cryptsetup": "tokens of plug-ins" } },
      { version: "2.6", shownBy: "crypt_keyslot_context_free", costs: { "systemd-cryptsetup": "fvault2" } },
      { version: "2.7", shownBy: "crypt_set_keyring_to_link", costs: { "systemd-cryptsetup": "link-volume-key=" } },
    ],
  },
  // Earlier ones cannot mix salted and unsalted sessions.
  "libtss2-esys.so.0": { version: "2.4", shownBy: "Esys_GetSysContext" },
  "libfido2.so.1": { version: "1.4", shownBy: "fido_cred_set_prot" },
  "libp11-kit.so.0": { version: "0.23.18", shownBy: "p11_kit_uri_match_slot_info" },
  "libblkid.so.1": {
    version: "2.30",
    shownBy: "blkid_probe_set_sectorsize",
    later: [{ version: "2.37", shownBy: "blkid_probe_set_hint", costs: { udevadm: "the blkid builtin's --hint=" } }],
  },
};

export interface VersionCheck {
  lowest: string;
  isTooOld: boolean;
  lacks: { version: string; costs: Costs }[];
}

/** Loads the library, which must be there. Undefined if any release will do. */
export function checkVersion(soname: string): VersionCheck | undefined {
  const needs = LIBRARY_VERSIONS[soname];
  if (needs === undefined) return undefined;
  const library = nativeLibrary(soname, "checking its version");
  const isLacking = ({ shownBy }: Release): boolean => !library.isAvailable() || library.address(shownBy) === null;
  const lacks = (needs.later ?? []).filter(isLacking).map(({ version, costs }) => ({ version, costs }));
  return { lowest: needs.version, isTooOld: isLacking(needs), lacks };
}
