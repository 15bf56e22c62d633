// The naming schemes of systemd.net-naming-scheme(7). Each is called after the release that brought it.

import { getEnv } from "../../native/libc/mod.ts";
import { kernelOptions } from "../system/kernel-cmdline.ts";

const SCHEMES = [238, 239, 240, 241, 243, 245, 247, 249, 250, 251, 252, 253, 254, 255, 257];
const LATEST = 257;

/** $NET_NAMING_SCHEME overrides net.naming_scheme= of the kernel command line, unless it starts with a colon. */
export function namingScheme(): number {
  const fromKernel = kernelOptions().findLast(({ key }) => key === "net.naming-scheme")?.value;
  const fromEnvironment = getEnv("NET_NAMING_SCHEME");
  const name = fromEnvironment?.startsWith(":")
    ? (fromKernel ?? fromEnvironment.slice(1))
    : (fromEnvironment ?? fromKernel);
  return SCHEMES.find((scheme) => `v${scheme}` === name) ?? LATEST;
}
