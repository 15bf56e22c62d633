/* Debian builds no library for musl. These are the names, missing from musl, through which its libraries call glibc. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/types.h>
#include <syslog.h>
#include <unistd.h>

#define WITH_ARGUMENTS(call) { va_list list; va_start(list, format); int result = call; va_end(list); return result; }
#define NEVER_CALLED(name) void name(void) { fputs(#name " is not in the shim\n", stderr); abort(); }

char __libc_single_threaded;

void *__memcpy_chk(void *to, const void *from, size_t size) { return memcpy(to, from, size); }
void *__memmove_chk(void *to, const void *from, size_t size) { return memmove(to, from, size); }
void *__memset_chk(void *to, int byte, size_t size) { return memset(to, byte, size); }
void __explicit_bzero_chk(void *to, size_t size) { explicit_bzero(to, size); }
char *__strcat_chk(char *to, const char *from) { return strcat(to, from); }
char *__strcpy_chk(char *to, const char *from) { return strcpy(to, from); }
char *__realpath_chk(const char *path, char *to) { return realpath(path, to); }
long __fdelt_chk(long fd) { return fd / 64; }
int __open_2(const char *path, int flags) { return open(path, flags); }
int __openat_2(int at, const char *path, int flags) { return openat(at, path, flags); }
int fcntl64(int fd, int command, long argument) { return fcntl(fd, command, argument); }

int __vasprintf_chk(char **to, int flag, const char *format, va_list list) { return vasprintf(to, format, list); }
int __vfprintf_chk(FILE *to, int flag, const char *format, va_list list) { return vfprintf(to, format, list); }
int __vsnprintf_chk(char *to, size_t size, int flag, size_t room, const char *format, va_list list) { return vsnprintf(to, size, format, list); }
void __vsyslog_chk(int priority, int flag, const char *format, va_list list) { vsyslog(priority, format, list); }
int __asprintf_chk(char **to, int flag, const char *format, ...) WITH_ARGUMENTS(vasprintf(to, format, list))
int __fprintf_chk(FILE *to, int flag, const char *format, ...) WITH_ARGUMENTS(vfprintf(to, format, list))
int __printf_chk(int flag, const char *format, ...) WITH_ARGUMENTS(vprintf(format, list))
int __snprintf_chk(char *to, size_t size, int flag, size_t room, const char *format, ...) WITH_ARGUMENTS(vsnprintf(to, size, format, list))
int __sprintf_chk(char *to, int flag, size_t room, const char *format, ...) WITH_ARGUMENTS(vsprintf(to, format, list))
int __syslog_chk(int priority, int flag, const char *format, ...) WITH_ARGUMENTS((vsyslog(priority, format, list), 0))

void arc4random_buf(void *to, size_t size) { getrandom(to, size, 0); }
unsigned arc4random(void) { unsigned number; arc4random_buf(&number, sizeof number); return number; }
int __register_atfork(void (*before)(void), void (*parent)(void), void (*child)(void)) { return pthread_atfork(before, parent, child); }
void *__sched_cpualloc(size_t count) { return calloc(count / 64 + 1, 8); }
void __sched_cpufree(void *set) { free(set); }
void *dlvsym(void *library, const char *name) { return dlsym(library, name); }
unsigned gnu_dev_major(dev_t device) { return major(device); }
unsigned gnu_dev_minor(dev_t device) { return minor(device); }
int statx(int at, const char *path, int flags, unsigned mask, void *to) { return syscall(SYS_statx, at, path, flags, mask, to); }
int getcontext(void) { errno = ENOSYS; return -1; }

NEVER_CALLED(makecontext)
NEVER_CALLED(setcontext)
NEVER_CALLED(_dl_find_object)
