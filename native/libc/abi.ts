import { byArchitecture, struct } from "../abi.ts";

export const headers = [
  "dirent.h",
  "dlfcn.h",
  "errno.h",
  "fcntl.h",
  "fnmatch.h",
  "grp.h",
  "langinfo.h",
  "limits.h",
  "locale.h",
  "poll.h",
  "pwd.h",
  "signal.h",
  "spawn.h",
  "stdio.h",
  "sys/file.h",
  "sys/ioctl.h",
  "sys/resource.h",
  "sys/socket.h",
  "sys/stat.h",
  "sys/statfs.h",
  "sys/syscall.h",
  "sys/un.h",
  "sys/utsname.h",
  "sys/wait.h",
  "time.h",
  "unistd.h",
];

// errno
export const EPERM = 1;
export const ENOENT = 2;
export const ESRCH = 3;
export const EINTR = 4;
export const EIO = 5;
export const ENXIO = 6;
export const E2BIG = 7;
export const EAGAIN = 11;
export const ENOMEM = 12;
export const EACCES = 13;
export const ENOTBLK = 15;
export const EBUSY = 16;
export const EEXIST = 17;
export const EXDEV = 18;
export const ENODEV = 19;
export const ENOTDIR = 20;
export const EISDIR = 21;
export const EINVAL = 22;
export const ENFILE = 23;
export const EMFILE = 24;
export const ENOTTY = 25;
export const ENOSPC = 28;
export const EROFS = 30;
export const EPIPE = 32;
export const ERANGE = 34;
export const ENAMETOOLONG = 36;
export const ENOSYS = 38;
export const ENOTEMPTY = 39;
export const ELOOP = 40;
export const ENODATA = 61;
export const EPROTONOSUPPORT = 93;
export const EOPNOTSUPP = 95;
export const ECONNRESET = 104;
export const ENOBUFS = 105;
export const ETIMEDOUT = 110;
export const ECONNREFUSED = 111;
export const ENOMEDIUM = 123;
export const ENOKEY = 126;

// Opening files
export const O_RDONLY = 0;
export const O_WRONLY = 1;
export const O_RDWR = 2;
export const O_CREAT = 0o100;
export const O_EXCL = 0o200;
export const O_NOCTTY = 0o400;
export const O_TRUNC = 0o1000;
export const O_APPEND = 0o2000;
export const O_NONBLOCK = 0o4000;
export const O_NOATIME = 0o1000000;
export const O_CLOEXEC = 0o2000000;
export const O_PATH = 0o10000000;
export const O_DIRECTORY = byArchitecture({ x64: 0o200000, arm64: 0o40000 });
export const O_NOFOLLOW = byArchitecture({ x64: 0o400000, arm64: 0o100000 });
export const O_TMPFILE = 0o20000000 | O_DIRECTORY;

// The *at() calls
export const AT_FDCWD = -100;
export const AT_SYMLINK_NOFOLLOW = 0x100;
export const AT_REMOVEDIR = 0x200;
export const AT_EACCESS = 0x200;
export const AT_SYMLINK_FOLLOW = 0x400;
export const AT_NO_AUTOMOUNT = 0x800;
export const AT_EMPTY_PATH = 0x1000;
export const RENAME_NOREPLACE = 1;
export const RENAME_EXCHANGE = 2;

// Descriptors
export const F_OK = 0;
export const X_OK = 1;
export const W_OK = 2;
export const R_OK = 4;
export const F_DUPFD_CLOEXEC = 1030;
export const LOCK_SH = 1;
export const LOCK_EX = 2;
export const LOCK_NB = 4;
export const SEEK_SET = 0;
export const POLLIN = 1;
export const POLLOUT = 4;
export const PATH_MAX = 4096;

// File modes
export const S_IFMT = 0o170000;
export const S_IFIFO = 0o10000;
export const S_IFCHR = 0o20000;
export const S_IFDIR = 0o40000;
export const S_IFBLK = 0o60000;
export const S_IFREG = 0o100000;
export const S_IFLNK = 0o120000;
export const S_IFSOCK = 0o140000;
export const S_ISVTX = 0o1000;

// statx
export const STATX_BASIC_STATS = 0x7ff;
export const STATX_BTIME = 0x800;
export const STATX_MNT_ID = 0x1000;
export const STATX_ATTR_MOUNT_ROOT = 0x2000;

// Signals and limits
export const SIGHUP = 1;
export const SIGINT = 2;
export const SIGKILL = 9;
export const SIGPIPE = 13;
export const SIGTERM = 15;
export const SIGXFSZ = 25;
export const RLIMIT_NOFILE = 7;
export const POSIX_SPAWN_SETSIGDEF = 4;
export const POSIX_SPAWN_SETSIGMASK = 8;
export const WNOHANG = 1;

// Sockets
export const AF_UNIX = 1;
export const SOCK_STREAM = 1;
export const SOCK_DGRAM = 2;
export const SOCK_SEQPACKET = 5;
export const SOCK_CLOEXEC = 524288;
export const SOCK_NONBLOCK = 2048;

// Others
export const RTLD_NOW = 2;
export const FNM_NOESCAPE = 2;
export const FNM_PERIOD = 4;
export const FNM_CASEFOLD = 16;
export const CLOCK_REALTIME = 0;
export const CLOCK_MONOTONIC = 1;
export const CLOCK_THREAD_CPUTIME_ID = 3;
export const TIOCGWINSZ = 21523;
export const LC_CTYPE = 0;
export const LC_TIME_MASK = 4;
export const LC_MESSAGES = 5;
export const CODESET = 14;

// System calls that older C libraries have no function for
export const SYS_getdents64 = byArchitecture({ x64: 217, arm64: 61 });
export const SYS_renameat2 = byArchitecture({ x64: 316, arm64: 276 });
export const SYS_getrandom = byArchitecture({ x64: 318, arm64: 278 });
export const SYS_statx = byArchitecture({ x64: 332, arm64: 291 });

export const dirent64 = struct("struct dirent64", 280, { d_reclen: 16, d_type: 18, d_name: 19 });
export const group = struct("struct group", 32, { gr_name: 0, gr_gid: 16 });
export const passwd = struct("struct passwd", 48, { pw_name: 0, pw_uid: 16, pw_gid: 20, pw_dir: 32, pw_shell: 40 });
export const pollfd = struct("struct pollfd", 8, { fd: 0, events: 4, revents: 6 });
export const rlimit = struct("struct rlimit", 16, { rlim_cur: 0, rlim_max: 8 });
export const sigset = struct("sigset_t", 128, {});
export const sockaddrUnix = struct("struct sockaddr_un", 110, { sun_family: 0, sun_path: 2 });
export const spawnActions = struct("posix_spawn_file_actions_t", 80, {});
export const spawnAttributes = struct("posix_spawnattr_t", 336, {});
export const statfs = struct("struct statfs", 120, { f_type: 0, f_bsize: 8, f_blocks: 16, f_bavail: 32, f_flags: 80 });
export const statx = struct("struct statx", 256, {
  stx_mask: 0,
  stx_attributes: 8,
  stx_nlink: 16,
  stx_uid: 20,
  stx_gid: 24,
  stx_mode: 28,
  stx_ino: 32,
  stx_size: 40,
  stx_blocks: 48,
  stx_attributes_mask: 56,
  stx_atime: 64,
  stx_btime: 80,
  stx_ctime: 96,
  stx_mtime: 112,
  stx_rdev_major: 128,
  stx_rdev_minor: 132,
  stx_dev_major: 136,
  stx_dev_minor: 140,
  stx_mnt_id: 144,
});
export const statxTimestamp = struct("struct statx_timestamp", 16, { tv_sec: 0, tv_nsec: 8 });
export const timespec = struct("struct timespec", 16, { tv_sec: 0, tv_nsec: 8 });
export const tm = struct("struct tm", 56, {
  tm_sec: 0,
  tm_min: 4,
  tm_hour: 8,
  tm_mday: 12,
  tm_mon: 16,
  tm_year: 20,
  tm_wday: 24,
  tm_isdst: 32,
  tm_gmtoff: 40,
  tm_zone: 48,
});
export const utsname = struct("struct utsname", 390, { nodename: 65, release: 130, machine: 260 });
export const winsize = struct("struct winsize", 8, { ws_row: 0, ws_col: 2 });
