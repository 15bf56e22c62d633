import { version } from "../../package.json";
import { bold } from "./output/color.ts";

export const SDBOX_VERSION: string = version;

/** YYYY-MM-DD, from SOURCE_DATE_EPOCH when sdbox was built; empty without it. */
export const BUILD_DATE: string = process.env.SDBOX_BUILD_DATE ?? "";

/** The release of systemd whose behaviour the tools follow. */
export const SYSTEMD_VERSION = 257;

export const FULL_VERSION = `${SYSTEMD_VERSION} (${SYSTEMD_VERSION}-sdbox-${SDBOX_VERSION})`;

/** What sdbox can do, given the libraries. Programs search this line, for "-PCRE2" for example. */
const FEATURES = "+ACL +BLKID +FIDO2 +KMOD +LIBCRYPTSETUP +PCRE2 +P11KIT +TPM2 +LZ4 +XZ +ZSTD";

export function versionText(): string {
  return `${bold(`systemd ${SYSTEMD_VERSION}`)} (${SYSTEMD_VERSION}-sdbox-${SDBOX_VERSION})\n${FEATURES}\n`;
}
