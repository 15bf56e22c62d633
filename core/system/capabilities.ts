// The names and numbers of capabilities(7).

import { tryReadString } from "../../native/libc/files/quiet-read.ts";
import { parseInteger } from "../text/integer.ts";

/** In the order of their numbers. */
export const CAPABILITY_NAMES = `chown dac_override dac_read_search fowner fsetid kill setgid setuid setpcap
  linux_immutable net_bind_service net_broadcast net_admin net_raw ipc_lock ipc_owner sys_module sys_rawio sys_chroot
  sys_ptrace sys_pacct sys_admin sys_boot sys_nice sys_resource sys_time sys_tty_config mknod lease audit_write
  audit_control setfcap mac_override mac_admin syslog wake_alarm block_suspend audit_read perfmon bpf
  checkpoint_restore`
  .split(/\s+/)
  .map((name) => `cap_${name}`);

/** A set is 64 bits, and systemd keeps the highest for itself. */
const HIGHEST_NUMBER = 62;

/** A name in any case, or a number. */
export function parseCapability(text: string): number | undefined {
  const number = CAPABILITY_NAMES.indexOf(text.toLowerCase());
  return number < 0 ? parseInteger(text, { max: HIGHEST_NUMBER }) : number;
}

/** The highest that either sdbox or the kernel knows. */
export function lastCapability(): number {
  const inKernel = Number(tryReadString("/proc/sys/kernel/cap_last_cap") ?? 0);
  return Math.min(Math.max(CAPABILITY_NAMES.length - 1, inKernel), HIGHEST_NUMBER);
}
