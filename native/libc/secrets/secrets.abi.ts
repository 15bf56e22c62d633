import { byArchitecture, struct } from "../../abi.ts";

export const headers = [
  "errno.h",
  "linux/keyctl.h",
  "signal.h",
  "sys/prctl.h",
  "sys/resource.h",
  "sys/syscall.h",
  "termios.h",
];

export const ENOANO = 55;

export const PR_SET_DUMPABLE = 4;
export const RLIMIT_CORE = 4;

export const SYS_add_key = byArchitecture({ x64: 248, arm64: 217 });
export const SYS_request_key = byArchitecture({ x64: 249, arm64: 218 });
export const SYS_keyctl = byArchitecture({ x64: 250, arm64: 219 });
export const KEY_SPEC_USER_KEYRING = -4;
export const KEYCTL_READ = 11;
export const KEYCTL_SET_TIMEOUT = 15;

export const SIGQUIT = 3;
export const termios = struct("struct termios", 60, { c_lflag: 12, c_cc: 17 });
export const ICANON = 2;
export const ECHO = 8;
export const VTIME = 5;
export const VMIN = 6;
export const VSUSP = 10;
export const TCSANOW = 0;
