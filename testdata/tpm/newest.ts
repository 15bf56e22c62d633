import { cached, unpackPackages } from "../rig/debian.ts";
import { referenceCommand, referenceRoot } from "../rig/reference.ts";

/** Debian's newest systemd has its TPM tools in a package that Debian 13 lacks, so they get a tree of their own. */
const PACKAGES = ["systemd-tpm"];

/** The words that start the newest systemd-measure. */
export function newestMeasureCommand(): string[] {
  const root = cached("systemd-tpm-sid", PACKAGES, (tree) => unpackPackages("sid", PACKAGES, tree));
  return referenceCommand("systemd-measure").map((word) => word.replaceAll(referenceRoot(), root));
}
