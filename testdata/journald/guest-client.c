// For the guest, which has no Python.
//   guest-client filter CGROUP     sets LogFilterPatterns=^keep, =also and =~secret, as systemd would
//   guest-client send ENTRY...     sends each entry, and stays until they are stored
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/xattr.h>
#include <unistd.h>

static int connected(int type, const char *path) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  int fd = socket(AF_UNIX, type, 0);
  strcpy(address.sun_path, path);
  return connect(fd, (struct sockaddr *)&address, sizeof address) < 0 ? -1 : fd;
}

int main(int count, char **words) {
  static const char patterns[] = "^keep\0also\xff" "secret";
  char call[] = "{\"method\":\"io.systemd.Journal.Synchronize\"}";
  if (!strcmp(words[1], "filter"))
    return setxattr(words[2], "user.journald_log_filter_patterns", patterns, sizeof patterns - 1, 0) < 0;
  int journal = connected(SOCK_DGRAM, "/run/systemd/journal/socket");
  for (int index = 2; index < count; index++)
    if (write(journal, words[index], strlen(words[index])) < 0) return 1;
  int control = connected(SOCK_STREAM, "/run/systemd/journal/io.systemd.journal");
  return write(control, call, sizeof call) < 0 || read(control, call, sizeof call) <= 0;
}
