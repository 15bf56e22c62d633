// The steps that come before either layout: the index of the modules, and Debian's initrd.

import { Failure } from "../../native/failure.ts";
import { ENOENT } from "../../native/libc/abi.ts";
import { ignoring, makeSymlink, unlink } from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { baseName, joinPath } from "../fs/path.ts";
import { type BuiltInStep, exists } from "./job.ts";

/** What depmod writes, each after "modules.". */
const INDEXES = "alias alias.bin builtin.alias.bin builtin.bin dep dep.bin devname softdep symbols symbols.bin weakdep";

export const DEPMOD: BuiltInStep = {
  add({ version, report }) {
    if (!exists(`/lib/modules/${version}/kernel`)) return;
    const depmod = ignoring([ENOENT], () => spawn(["depmod", "-a", version]));
    if (depmod === undefined) report.info("There is no depmod to index the modules");
    else if (depmod.wait().status !== 0) throw new Failure(`Cannot index the modules of ${version}: depmod failed`);
  },
  remove({ version }) {
    for (const index of INDEXES.split(" "))
      ignoring([ENOENT], () => unlink(`/lib/modules/${version}/modules.${index}`));
  },
};

export const PACKAGED_INITRD: BuiltInStep = {
  add({ version, initrds, stagingArea, report }) {
    const path = `/boot/initrd.img-${version}`;
    if (initrds.length > 0) return;
    if (exists(path)) makeSymlink(path, joinPath(stagingArea, baseName(path)));
    else report.info(`There is no ${path} to install`);
  },
};
