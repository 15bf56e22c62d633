import { byArchitecture, struct } from "../../abi.ts";

export const headers = [
  "errno.h",
  "fcntl.h",
  "signal.h",
  "sys/epoll.h",
  "sys/mman.h",
  "sys/socket.h",
  "sys/syscall.h",
  "sys/time.h",
];

export const EBADF = 9;
export const ENOTSOCK = 88;
export const EMSGSIZE = 90;
export const EPROTOTYPE = 91;
export const EADDRINUSE = 98;
export const ECONNABORTED = 103;

export const F_SETFD = 2;
export const F_GETFL = 3;
export const F_SETFL = 4;
export const FD_CLOEXEC = 1;

export const EPOLLIN = 1;
export const EPOLLOUT = 4;
export const EPOLLERR = 8;
export const EPOLLHUP = 0x10;
export const EPOLL_CTL_ADD = 1;
export const EPOLL_CTL_DEL = 2;
export const EPOLL_CTL_MOD = 3;
export const epollEvent = byArchitecture({
  x64: struct("struct epoll_event", 12, { events: 0, "data.fd": 4 }),
  arm64: struct("struct epoll_event", 16, { events: 0, "data.fd": 8 }),
});

export const SIGUSR1 = 10;
export const SIGALRM = 14;
export const SIGUSR2 = 12;
export const SIGCHLD = 17;
export const SA_SIGINFO = 4;
export const SA_RESTART = 0x10000000;
export const SIG_UNBLOCK = 1;
export const SYS_write = byArchitecture({ x64: 1, arm64: 64 });
export const signalAction = struct("struct sigaction", 152, { sa_sigaction: 0, sa_flags: 136 });
export const signalInfo = struct("siginfo_t", 128, { si_signo: 0, si_pid: 16, si_uid: 20, si_int: 24 });

export const PROT_READ = 1;
export const PROT_WRITE = 2;
export const PROT_EXEC = 4;
export const MAP_PRIVATE = 2;
export const MAP_ANONYMOUS = 0x20;
export const MAP_NORESERVE = 0x4000;
export const MADV_DONTNEED = 4;

export const SO_TYPE = 3;
export const SO_SNDBUF = 7;
export const SO_PEERCRED = 17;
export const SO_TIMESTAMP = 29;
export const SO_ACCEPTCONN = 30;
export const SO_SNDBUFFORCE = 32;
export const SCM_RIGHTS = 1;
export const MSG_CTRUNC = 8;
export const MSG_NOSIGNAL = 0x4000;
export const MSG_CMSG_CLOEXEC = 0x40000000;
export const SHUT_RD = 0;
export const SHUT_WR = 1;
export const controlHeader = struct("struct cmsghdr", 16, { cmsg_len: 0, cmsg_level: 8, cmsg_type: 12 });
export const batchHeader = struct("struct mmsghdr", 64, { msg_hdr: 0, msg_len: 56 });
export const credentials = struct("struct ucred", 12, { pid: 0, uid: 4, gid: 8 });
export const ITIMER_REAL = 0;
export const intervalTimer = struct("struct itimerval", 32, { "it_interval.tv_usec": 8, "it_value.tv_usec": 24 });
export const timeval = struct("struct timeval", 16, { tv_sec: 0, tv_usec: 8 });
