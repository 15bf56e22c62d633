import { cString } from "../../library.ts";
import { Descriptor } from "../descriptor.ts";
import { checked, libc } from "../errno.ts";
import { MFD_CLOEXEC, SYS_memfd_create } from "./scatter.abi.ts";

const c = libc.functions({ syscall: { args: ["i64", "ptr", "u32"], returns: "i32" } });

/** An empty file in memory, called `name` in messages. Before Linux 3.17 this fails with one of UNAVAILABLE. */
export function memoryFile(name: string): Descriptor {
  const create = () => c.syscall(SYS_memfd_create, cString("sdbox"), MFD_CLOEXEC);
  return new Descriptor(checked(create, "make a file in memory for", name), name);
}
