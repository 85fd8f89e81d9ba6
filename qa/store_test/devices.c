// Each case of ceph_test_objectstore makes an empty directory and expects a store to fill it.
// This gives that directory a sparse file for each link name in TANDEM_TEST_DEVICES.

#define _GNU_SOURCE
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const off_t kDeviceBytes = (off_t)8 << 30;

__attribute__((visibility("default"))) int mkdir(const char* path, mode_t mode) {
  if (mkdirat(AT_FDCWD, path, mode) != 0) return -1;
  const char* wanted = getenv("TANDEM_TEST_DEVICES");
  if (!wanted || !strstr(path, "kstore.test_temp_dir")) return 0;

  const int directory = open(path, O_DIRECTORY | O_CLOEXEC);
  char* names = strdup(wanted);
  char* rest = names;
  for (const char* name = strsep(&rest, " "); name; name = strsep(&rest, " ")) {
    const int file = openat(directory, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file < 0 || ftruncate(file, kDeviceBytes) != 0) abort();
    close(file);
  }
  free(names);
  close(directory);
  return 0;
}
